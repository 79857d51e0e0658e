"""The true stock's history: artificial, given, fitted, or drawn from the uncertainty of a fit."""
