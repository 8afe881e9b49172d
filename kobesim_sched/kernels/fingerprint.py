"""A digest of everything that goes into a kernel's machine code."""

import hashlib
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any, Protocol, runtime_checkable

import numpy as np

PACKAGE = Path(__file__).resolve().parents[1]


@runtime_checkable
class Compilable(Protocol):
    """A function with the options that it is compiled under, as a `Kernel` has them."""

    py_func: Any
    exact: bool
    allocates: bool


def fingerprint(kernel: Compilable) -> bytes:
    """It changes with any file of the package that holds a kernel, and with what this one uses.

    The second part covers a constant that comes from another file, since numba builds its value
    in, and a file that was edited after it was imported.
    """
    digest = hashlib.sha256(_digest_of_kernel_files())
    for part in _parts(kernel, set()):
        digest.update(part)
    return digest.digest()


@cache
def _digest_of_kernel_files() -> bytes:
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py")):
        source = path.read_bytes() if path.is_file() else b""  # an editor's lock is a dead link
        if b"\n@compiled" in source or path.parent == PACKAGE / "kernels":
            digest.update(source)
    return digest.digest()


def _parts(value: object, seen: set[Compilable]) -> Iterator[bytes]:
    """The code of a kernel and of those that it calls, and the constants that they name."""
    if isinstance(value, Compilable) and value not in seen:
        seen.add(value)
        function = value.py_func
        named = tuple(function.__globals__.get(name) for name in function.__code__.co_names)
        enclosed = tuple(cell.cell_contents for cell in function.__closure__ or ())
        options = value.exact, value.allocates, function.__defaults__
        yield from _parts((function.__code__, options, named, enclosed), seen)
    elif isinstance(value, CodeType):
        yield from _parts((value.co_code, value.co_names, value.co_consts), seen)
    elif isinstance(value, tuple):
        for item in value:
            yield from _parts(item, seen)
    elif isinstance(value, np.ndarray):
        yield from _parts((str(value.dtype), value.shape, value.tobytes()), seen)
    elif isinstance(value, int | float | complex | str | bytes | np.generic):
        yield f"{value!r},".encode()
