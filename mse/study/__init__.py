"""Scenarios, the runs that they ask for, and their results."""
