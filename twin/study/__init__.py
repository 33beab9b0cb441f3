"""Offline work on the twin's own models: hindcast, plan, calibration, sensitivity."""
