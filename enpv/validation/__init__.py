"""Reference cases, run through the code that studies run."""
