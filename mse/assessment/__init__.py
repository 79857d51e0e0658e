"""Stock assessments, which estimate N and F from observations. `protocol.py` has their interface."""
