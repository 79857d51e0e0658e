"""Tasks on other processes, or on a cluster."""

# New objects between garbage collections, in a process of our own. Python's 700 slows imports and compiles.
RARE_COLLECTIONS = 50_000
