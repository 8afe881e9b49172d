"""The base of every table of settings."""

from typing import Any, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator


class Section(BaseModel):
    """A table of a TOML file. It cannot be changed, and a misspelt key is an error."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _true_is_no_number(cls, values: Any) -> Any:
        """pydantic would read true as 1, and its strict mode would also refuse numpy's numbers."""
        for key, value in values.items() if isinstance(values, dict) else ():
            items = value if isinstance(value, list | tuple) else [value]
            if key not in cls.model_fields or not any(isinstance(item, bool) for item in items):
                continue
            types = _types_in(cls.model_fields[key].annotation)
            if bool not in types and (int in types or float in types):
                error: Any = {"type": "float_type", "loc": (key,), "input": value}
                raise ValidationError.from_exception_data(cls.__name__, [error])
        return values


def _types_in(annotation: Any) -> list[Any]:
    return [annotation, *(inner for part in get_args(annotation) for inner in _types_in(part))]
