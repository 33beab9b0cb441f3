"""How the bucket's and POME's kernels are compiled."""

from typing import Any

import numba

# A kernel allocates nothing, so it can do without numba's reference counts, which cost as much as its arithmetic.
_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": False}

kernel = numba.njit(**_OPTIONS)
inlined = numba.njit(**_OPTIONS, forceinline=True)
