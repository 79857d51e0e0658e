"""The true stock, and how it is observed."""
