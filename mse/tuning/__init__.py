"""The search for the settings of a rule that maximise a criterion under constraints."""
