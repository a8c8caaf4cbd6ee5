"""What happens in a trial: truth, patients, models, clinical utility and rules."""
