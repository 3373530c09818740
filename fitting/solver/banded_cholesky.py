"""LAPACK's banded Cholesky factorisation, called so that other threads run meanwhile.

`scipy.linalg` holds the interpreter through it, which is a fifth of a solve. Its Cython interface does not.
"""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import cython_lapack


class BandedCholesky:
    def __init__(self, band: np.ndarray) -> None:
        """Row i of `band` (size, width) holds column i of the matrix from the diagonal down. It may be overwritten.

        Raises `LinAlgError` unless the matrix is positive.
        """
        self._lower = np.require(band, float, ["C", "W"])
        size, width = self._lower.shape
        if _call("dpbtrf", size, width - 1, self._lower, width):
            raise np.linalg.LinAlgError("The matrix is not positive definite.")

    def __call__(self, vector: np.ndarray) -> np.ndarray:
        """Solves for this right-hand side."""
        size, width = self._lower.shape
        solution = np.array(vector, float).reshape(size)
        _call("dpbtrs", size, width - 1, 1, self._lower, width, solution, size)
        return solution


def _call(name: str, *arguments: int | np.ndarray) -> int:
    """On the lower triangle. Returns 0 unless LAPACK fails.

    Its integers have 32 or 64 bits, by the build. On a little-endian machine, small ones of 64 serve both.
    """
    status = ctypes.c_int64()
    pointers = [
        each.ctypes.data if isinstance(each, np.ndarray) else ctypes.byref(ctypes.c_int64(each)) for each in arguments
    ]
    _routine(name, len(arguments) + 2)(b"L", *pointers, ctypes.byref(status))
    return status.value


@cache
def _routine(name: str, arguments: int) -> Any:
    capsule = cython_lapack.__pyx_capi__[name]
    name_of = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(pointer_of(capsule, name_of(capsule)))
