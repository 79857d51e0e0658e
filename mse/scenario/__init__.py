"""The Scenario: its tables, its cases and its loading."""
