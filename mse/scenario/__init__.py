"""A whole scenario: its tables, its cases, and where it is loaded from."""
