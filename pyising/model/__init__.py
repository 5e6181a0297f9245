"""A known Ising model: exact inference and sampling."""
