"""The study file: its spec, and how it is read, varied, described and written."""
