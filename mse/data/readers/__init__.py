"""Readers of Lowestoft files, CSV files, workbooks, R files and DataFrames."""
