"""The steps of each command. The calculations are in the packages that these modules import."""
