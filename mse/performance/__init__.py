"""How procedures are scored and compared."""
