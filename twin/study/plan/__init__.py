"""The season plan: the Irrigation Efficiency Model for a pivot, on the twin's own bucket."""
