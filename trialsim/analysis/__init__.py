"""From a trial's data to its posterior. Nothing here sees the truth."""
