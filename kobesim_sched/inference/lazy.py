"""A cached property without a lock.

Before Python 3.12, `functools.cached_property` holds one lock for all the instances of a class, so
threads that analyse different stars would wait for each other.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from functools import cached_property as lazy
else:

    class lazy:
        def __init__(self, method):
            self._method, self.__doc__ = method, method.__doc__

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            value = instance.__dict__[self._method.__name__] = self._method(instance)
            return value


__all__ = ["lazy"]
