"""From observations to a TAC. Nothing here may see the true stock."""
