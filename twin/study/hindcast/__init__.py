"""Forecasts of a station's probe from each local midnight, by the live twin's filter, and their scores."""
