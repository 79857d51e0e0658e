"""The equations of population dynamics, as pure functions. Each is written once.

Numbers are in thousands, weights are in kg, and biomass is in tonnes. F, M and Z = F + M are per year.
"""
