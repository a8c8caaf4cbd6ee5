"""Running a study, and keeping what comes of it."""
