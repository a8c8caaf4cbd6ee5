"""Individualised dosing: a rule that gives each patient a dose of their own."""
