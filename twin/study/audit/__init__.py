"""A past season's irrigation, judged as Feki et al. (2018) do in their section 3.3."""
