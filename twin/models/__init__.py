"""Physics as pure functions and numba kernels: no I/O and no settings."""
