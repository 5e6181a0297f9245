"""Estimators on plain arrays: no pandas, no printing."""
