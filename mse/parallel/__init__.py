"""Tasks on other processes, or on a cluster."""
