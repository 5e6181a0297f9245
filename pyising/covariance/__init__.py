"""`sparse_cov()`, from its options to its saved form."""
