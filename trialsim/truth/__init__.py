"""What may be true of the drug, and the draws of it that simulated trials meet."""
