"""Each chart as plain data, which a format then draws. `plot.py` has the parts of a chart."""
