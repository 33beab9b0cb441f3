"""Richards' equation for many layered columns at once."""

from twin.models.richards._advance import FINE_STEP_CHANGE, LIVE_STEP_CHANGE, UnsolvedError, advance

__all__ = ["FINE_STEP_CHANGE", "LIVE_STEP_CHANGE", "UnsolvedError", "advance"]
