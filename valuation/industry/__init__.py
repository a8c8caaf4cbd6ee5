"""Published success rates, durations and costs by therapeutic area, and a study beside them."""
