"""Lowestoft files, CSV files, workbooks and DataFrames, as tables by role."""
