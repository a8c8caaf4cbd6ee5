"""What a committee asks: what would have to be true, and what the data now say."""
