"""Tuned VPA: Laurec-Shepherd, ADAPT and XSA. `method.py` makes each of them an Assessment."""
