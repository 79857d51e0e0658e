"""A stock's observed data, and the readers of its files."""
