"""Which parameters matter, by the one-at-a-time index of Feki et al. (2018), section 2.4."""
