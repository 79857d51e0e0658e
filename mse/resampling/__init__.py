"""The assessment repeated on perturbed data, for risk analysis and for uncertain initial conditions."""
