"""ICES's reference points, by stochastic equilibrium."""
