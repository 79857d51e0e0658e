"""A stock's observed data, and the files that it comes from."""
