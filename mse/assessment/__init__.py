"""Tuned VPA on a batch of observations."""
