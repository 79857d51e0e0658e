"""From observations to estimates of N and F. `protocol.py` is all that the rest of the package sees."""
