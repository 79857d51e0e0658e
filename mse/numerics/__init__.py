"""Arithmetic over a batch of replicates. Nothing here knows about fish."""
