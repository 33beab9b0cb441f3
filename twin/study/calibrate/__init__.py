"""Fitting a soil to a probe's log, and judging the fit on days that it never saw."""
