"""Scenarios, the runs that they ask for, and the tables of their results."""
