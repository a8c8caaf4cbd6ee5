"""Results as tables, charts and pages. No statistics of its own."""
