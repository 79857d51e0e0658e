"""Management procedures, which turn observations into a TAC. They must not see the true stock."""
