"""The --columns flag."""

import re
from pathlib import Path

from kobesim_sched.readers.tables.headings import key_of, readings
from kobesim_sched.readers.tables.table import Table, listed, refusal
from kobesim_sched.readers.values import quoted
from kobesim_sched.readers.velocities.headings import OPTIONAL_NUMBERS, REQUIRED, role_of
from kobesim_sched.readers.velocities.reduction import FLAG

_IN_ORDER = (*REQUIRED, "instrument")
NO_COLUMN = -1  # what `instrument=-` asks for
COLUMNS_REMEDY = "say which is which with --columns TIME,RV,ERROR (headings, or numbers from 1)"


def parse_columns_flag(path: Path, flag: str | None) -> list[tuple[str | None, str]]:
    """The items of --columns, each with its role if it was given as role=column."""
    items: list[tuple[str | None, str]] = []
    for item in flag.split(",") if flag else []:
        left, equals, right = (part.strip() for part in item.partition("="))
        role = (FLAG if left == FLAG else role_of(left)) if equals else None
        if equals and not role:
            roles = ", ".join((*_IN_ORDER, "target", FLAG, *OPTIONAL_NUMBERS))
            raise refusal(path, f"{quoted(left)} in --columns is not a role; use one of {roles}.")
        items.append((role, right if equals else left))
    return items


def asked_columns(table: Table, asked: list[tuple[str | None, str]]) -> dict[str, int]:
    plain_items = [item for role, item in asked if role is None]
    declined = {role: NO_COLUMN for role, item in asked if role and item == "-"}
    pairs = [(role, _find(table, item)) for role, item in asked if role and item != "-"]
    named = [role_of(item) for item in plain_items if item not in ("-", "")]
    in_header = all(_matches(table, item) for item in plain_items)
    if named and all(named) and not in_header and _lists_roles(table, plain_items):
        if len(plain_items) > len(table.columns):
            raise table.refusal(
                f"--columns lists more than its {len(table.columns)} columns; {COLUMNS_REMEDY}."
            )
        pairs += [(role, at) for at, item in enumerate(plain_items) if (role := role_of(item))]
    elif len(plain_items) > len(_IN_ORDER) or len(plain_items) in (1, 2):
        raise table.refusal(
            f"--columns takes three or four columns, or role=column; {COLUMNS_REMEDY}."
        )
    else:
        # `errvel,t,vel` can mean only one thing, in whatever order it comes.
        clear = set(REQUIRED) <= set(named) and all(named)
        order = [role for role in named if role] if clear else _IN_ORDER
        pairs += [
            (role, _find(table, item)) for role, item in zip(order, plain_items, strict=False)
        ]
    given = dict(pairs)
    if len(set(given.values())) < len(pairs):
        raise table.refusal("--columns uses a role or a column twice; give each once.")
    return given | declined


def _lists_roles(table: Table, items: list[str]) -> bool:
    """Role names stand in for a header that is absent or that says nothing we know."""
    return "-" in items or not any(role_of(column.name) for column in table.columns)


def _matches(table: Table, item: str) -> list[int]:
    exact = [at for at, column in enumerate(table.columns) if item and column.name == item]
    key = key_of(item)
    return exact or [
        at for at, column in enumerate(table.columns) if key and key in dict(readings(column.name))
    ]


def _find(table: Table, item: str) -> int:
    if re.fullmatch(r"[0-9]{1,6}", item) and 1 <= int(item) <= len(table.columns):
        return int(item) - 1
    if len(found := _matches(table, item)) == 1:
        return found[0]
    headings = listed(column.name for column in table.columns if column.name)
    raise table.refusal(
        f"{quoted(item)} in --columns is not one column of the file; give a number from 1 to "
        f"{len(table.columns)}{f' or one of {headings}' if headings else ''}."
    )
