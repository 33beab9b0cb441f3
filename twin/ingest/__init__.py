"""From messages and station logs to hourly totals."""
