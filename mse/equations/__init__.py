"""Pure functions, each written once.

Numbers are in thousands, weights in kg and so biomass in tonnes. F, M and Z = F + M are per year.
"""
