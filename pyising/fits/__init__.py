"""What every fitted network of items shares: its request, state, front, summary and saved form."""
