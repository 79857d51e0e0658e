"""Loads and calls users' own rules, assessments and criteria, and detects changes to them."""
