"""Real trial data, read from files as people save them."""
