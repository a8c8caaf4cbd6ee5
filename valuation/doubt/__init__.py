"""What doubt about the inputs does to the eNPV, and which inputs are worth learning about."""
