"""The Bayesian dose-response models."""
