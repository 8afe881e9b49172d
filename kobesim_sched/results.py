"""The base of the results that `--json` prints."""

import inspect
from typing import Any, ClassVar, Self, dataclass_transform, get_origin

_MOST_ITEMS, _MOST_CHARACTERS = 8, 100


@dataclass_transform(kw_only_default=True)
class Result(dict[str, Any]):
    """A result whose fields are declared, and read as `result.field` or as `result["field"]`.

    It is a real dictionary, so `json.dumps`, `pandas.DataFrame` and `==` take it as one. A subclass
    declares its fields as annotations, as a dataclass does, and is built with keywords.
    """

    _fields: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        declared = inspect.get_annotations(cls)
        own = [name for name, kind in declared.items() if get_origin(kind) is not ClassVar]
        cls._fields = tuple(dict.fromkeys((*cls._fields, *own)))

    def __init__(self, **fields: Any) -> None:
        if differing := set(fields) ^ set(self._fields):
            raise TypeError(f"{type(self).__name__}: missing or unknown fields {sorted(differing)}")
        super().__init__((name, fields[name]) for name in self._fields)

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"{type(self).__name__} has no field {name!r}") from None

    def __repr__(self) -> str:
        """Long lists and texts are cut short. `dict(result)` shows everything."""
        fields = ", ".join(f"{name}={_briefly(value)}" for name, value in self.items())
        return f"{type(self).__name__}({fields})"

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._fields]

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self)._rebuilt, (dict(self),)

    @classmethod
    def _rebuilt(cls, items: dict[str, Any]) -> Self:
        result = cls.__new__(cls)
        result.update(items)
        return result


def _briefly(value: object) -> str:
    if isinstance(value, list | tuple | dict) and len(value) > _MOST_ITEMS:
        return f"<{len(value)} items>"
    if len(text := repr(value)) <= _MOST_CHARACTERS:
        return text
    return f"<{len(value)} items>" if isinstance(value, list) else f"{text[:_MOST_CHARACTERS]}..."
