"""From frames, formulas and files to arrays and names."""
