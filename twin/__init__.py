"""Pivot Twin: a soil-water digital twin for a centre-pivot irrigator."""
