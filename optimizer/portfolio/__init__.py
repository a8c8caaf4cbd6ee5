"""Which assets to fund, with which designs and when."""
