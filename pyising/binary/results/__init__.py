"""A fit's state, and its tables, summary, pictures and saved form."""
