"""`compiled`, the decorator of every function that numba turns into machine code (a kernel).

numba is imported only when a kernel is first called. The logger "kobesim_sched.kernels" says,
at the level INFO, when one has to be compiled.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial, update_wrapper
from typing import Any, TypeVar, overload

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Enough freedom to use SIMD, without the promise that no value is infinite.
_FAST_MATH = ("arcp", "contract", "nsz", "reassoc")


@overload
def compiled(function: _Function, /) -> _Function: ...
@overload
def compiled(
    *, exact: bool = False, allocates: bool = True
) -> Callable[[_Function], _Function]: ...
def compiled(function: Any = None, /, *, exact: bool = False, allocates: bool = True) -> Any:
    """Compile a function on first use, keep it on disk, and let other threads run while it does.

    Args:
        function: A function that numba can compile. It may call other kernels.
        exact: Do arithmetic in the order written. Otherwise sums may be reordered for speed.
        allocates: False promises that the kernel neither makes nor returns an array. numba then
            counts no references, which is quicker both to compile and to run.

    Returns:
        The kernel, to be called like the function. Without `function`, a decorator.
    """
    if function is None:
        return partial(compiled, exact=exact, allocates=allocates)
    return Kernel(function, exact, allocates)


class Kernel:
    """Stands in for a function, both for Python and for other kernels that call it."""

    def __init__(self, function: Callable[..., Any], exact: bool, allocates: bool) -> None:
        update_wrapper(self, function)
        self.py_func, self.exact, self.allocates = function, exact, allocates

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self._for_python(*args, **keywords)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @cached_property
    def _for_python(self) -> Any:
        dispatcher = self._dispatcher()
        # The store leans on numba's private parts. Without them, each run compiles afresh.
        with suppress(ImportError, AttributeError):
            from kobesim_sched.kernels.store import KernelStore

            dispatcher._cache = KernelStore(self)
        return dispatcher

    @cached_property
    def _numba_type_(self) -> Any:
        """numba asks for this when another kernel calls this one.

        The code goes into the caller's, so it needs no file of its own. Nor does it need the
        wrapper that unpacks Python's objects, which takes longer to compile than most kernels.
        """
        # Unless it is inlined, a call goes to whichever copy was loaded first, and copies that
        # order their sums differently would make the last digits vary from run to run.
        inner = self._dispatcher(no_cpython_wrapper=True, forceinline=not self.exact)
        self._for_kernels = inner  # the type holds only a weak reference to it
        return inner._numba_type_

    def _dispatcher(self, **options: bool) -> Any:
        import numba

        return numba.njit(
            nogil=True,
            error_model="numpy",
            fastmath=False if self.exact else set(_FAST_MATH),
            no_cfunc_wrapper=True,
            _nrt=self.allocates,
            **options,
        )(self.py_func)
