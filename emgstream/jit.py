"""How kernels are compiled."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, TypeVar, cast

import numba
from numba.extending import is_jitted

Function = TypeVar("Function", bound=Callable[..., Any])
Result = TypeVar("Result")
ANY_VECTOR, ANY_TABLE = numba.float64[:], numba.float64[:, :]  # contiguous or not

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "fastmath": {"reassoc", "contract", "nsz"},
    "error_model": "numpy",
    "forceinline": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile on first call, and cache the result on disk if any folder can be written."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # numba found no place for its cache
        return cast(Function, numba.njit(**_OPTIONS)(function))


def specialised(function: Function, *examples: object) -> Function:
    """A kernel's code for the types of `examples`, without numba's search for it on every call.

    The types of its arguments are then taken on trust, so an array that comes from a caller is given as
    ANY_VECTOR or ANY_TABLE. A plain Python function is returned as it is.
    """
    if not is_jitted(function):
        return function
    signature = tuple(e if isinstance(e, numba.types.Type) else numba.typeof(e) for e in examples)
    return cast(Function, cast(Any, function).compile(signature))


def bound(function: Callable[..., Result], *arguments: object) -> Callable[[], Result]:
    """For a kernel that is always called with the same objects."""
    return partial(specialised(function, *arguments), *arguments)


def skip_blas_probe() -> None:
    """numba imports scipy.linalg only to see whether np.correlate may use it: a sixth of a daemon's start."""
    probed = "scipy.linalg.cython_blas"
    if probed not in sys.modules:
        sys.modules[probed] = None  # type: ignore[assignment]
        with suppress(ImportError):
            import_module("numba.np.arraymath")
        del sys.modules[probed]
