"""The search for the settings of a rule that do best within constraints."""
