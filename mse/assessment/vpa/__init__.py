"""Tuned VPA: Laurec-Shepherd, ADAPT and XSA. `method.py` joins it to the rest of the package."""
