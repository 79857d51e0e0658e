"""Arithmetic over a batch of replicates. Nothing here is specific to fisheries."""
