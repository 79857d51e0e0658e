"""Users' own rules, assessments and criteria: loading them, calling them, and knowing when they change."""
