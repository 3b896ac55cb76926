"""What may be shown under `min_cell`. Whatever `allowed.py` does not list is withheld."""
