"""Dose escalation: designs that treat one cohort at a time, and choose the next dose."""
