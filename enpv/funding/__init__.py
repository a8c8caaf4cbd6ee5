"""Portfolio files, from their assets to the figures of `enpv portfolio`."""
