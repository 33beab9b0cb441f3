"""Stand-ins for a farm: weather, probes, a pivot and the true field behind them."""
