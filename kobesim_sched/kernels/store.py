"""Compiled kernels on disk, in place of numba's own cache, each under a digest of all that goes
into its machine code.

numba's does not notice a change in a kernel that another file calls, refuses to start where no
folder can be written, fails on a damaged file, and imports its whole compiler before it loads
anything. This one has the same two methods, which numba's dispatcher calls.
"""

import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

import numba
import numpy as np
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_log = logging.getLogger("kobesim_sched.kernels")
_SEAL_BYTES = hashlib.sha256().digest_size
# What a later numba raises if it has dropped or changed one of the private parts used here.
_NUMBA_HAS_CHANGED = (AttributeError, TypeError)
# numba's settings that change the machine code, such as NUMBA_OPT.
_SETTINGS = (
    *("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "ENABLE_AVX", "DISABLE_INTEL_SVML", "BOUNDSCHECK"),
    *("DEBUGINFO_DEFAULT", "EXTEND_VARIABLE_LIFETIMES", "DEBUG_NRT", "DEBUG_JIT"),
    *("LLVM_REFPRUNE_PASS", "LLVM_REFPRUNE_FLAGS", "ENABLE_PROFILING"),
)

PACKAGE = Path(__file__).resolve().parents[1]


class KernelStore:
    """One file for each set of argument types, replaced when the source changes.

    A file opens with a digest of the source and of its own contents, so one test turns away
    both a file that is out of date and one that is damaged.
    """

    cache_path = None  # numba reports this among its statistics

    def __init__(self, kernel: Any) -> None:
        self._name = f"{kernel.__module__}.{kernel.__qualname__}"
        self._fingerprint = fingerprint(kernel)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The kernel compiled for these argument types, or None to have it compiled."""
        with suppress(*_NUMBA_HAS_CHANGED):
            for path in self._paths(signature, context.codegen()):
                # Whatever is wrong with a file, compiling again is the remedy.
                with suppress(Exception):
                    stored = path.read_bytes()
                    seal, body = stored[:_SEAL_BYTES], stored[_SEAL_BYTES:]
                    if seal == self._seal(body):
                        rtsys.initialize(context)
                        return CompileResult._rebuild(context, *pickle.loads(body))
        _log.info("Compiling %s for this computer.", self._name)
        # numba reuses helpers, such as that for powers, with the options of the first kernel that
        # needed them. The last digits would then depend on the order of compiling.
        with suppress(*_NUMBA_HAS_CHANGED):
            context.cached_internal_func.clear()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        """Keep a compiled kernel in the first folder that can be written, if there is one."""
        try:
            if result.library.has_dynamic_globals:  # it holds addresses of this process
                return
            body, paths = dumps(result._reduce()), self._paths(signature, result.codegen)
        except _NUMBA_HAS_CHANGED:
            _log.info("With this version of numba, the compiled code cannot be kept.")
            return
        for path in paths:
            staged = path.with_suffix(f".{uuid.uuid4().hex[:12]}.tmp")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                staged.write_bytes(self._seal(body) + body)
                staged.replace(path)
                return
            except OSError:
                with suppress(OSError):
                    staged.unlink()
        _log.info(
            "No folder can be written, so the compiled code is not kept for the next run. "
            "Set NUMBA_CACHE_DIR to a folder of your own."
        )

    def _seal(self, body: bytes) -> bytes:
        return hashlib.sha256(self._fingerprint + body).digest()

    def _paths(self, signature: Any, codegen: Any) -> Iterator[Path]:
        # Computers with different processors may share one installation.
        versions = sys.implementation.cache_tag, numba.__version__, np.__version__
        settings = [str(getattr(numba.config, name, None)) for name in _SETTINGS]
        variant = _short_digest((str(signature), codegen.magic_tuple(), versions, settings))
        name = self._name.replace("<", "").replace(">", "")
        return (folder / f"{name}-{variant}.nbc" for folder in _folders())


def _folders() -> Iterator[Path]:
    """Never a temporary folder: other users could put code of their own there."""
    installation = f"kernels-{_short_digest(str(PACKAGE))}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / installation
        return
    yield PACKAGE / "kernels" / "__pycache__"
    from platformdirs import user_cache_path

    with suppress(RuntimeError):  # there is no home folder
        if (own := user_cache_path("kobesim-sched", appauthor=False)).is_absolute():
            yield own / installation


def _short_digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:12]


def fingerprint(kernel: Any) -> bytes:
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


def _parts(value: Any, seen: set[object]) -> Iterator[bytes]:
    """The code of a kernel and of those that it calls, and the constants that they name."""
    if hasattr(value, "py_func") and value not in seen:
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
