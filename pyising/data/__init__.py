"""From frames, formulas and weights to arrays and names."""
