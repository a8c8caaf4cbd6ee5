"""From patients, finished or not, to what the data say of each arm."""
