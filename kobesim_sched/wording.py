"""Counts, lists and numbers as they are written in sentences."""

from collections.abc import Iterable

_MOST_DECIMALS, _ITEMS_SHOWN = 12, 8


def rounded_beside(value: float, threshold: float, fewest: int = 1) -> str:
    """The value with the fewest decimals that leave it on its own side of the threshold. Beside a
    threshold of 6, 5.94 is "5.9" and 5.96 is "5.96"."""
    for decimals in range(fewest, _MOST_DECIMALS):
        if (round(float(value), decimals) - threshold) * (value - threshold) > 0:
            return f"{value:z.{decimals}f}"
    return f"{value:z.{fewest}f}"


def odds_text(odds: float) -> str:
    """Odds to two figures, with no exponent: "0.23 to 1", "180 to 1"."""
    rounded = float(f"{odds:.2g}")
    return "over a million to 1" if rounded >= 1e6 else f"{rounded:,g} to 1"


def counted(count: int, noun: str) -> str:
    """Such as "1 night" or "3 nights"."""
    return f"{count} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = _ITEMS_SHOWN) -> str:
    """The first few items, for a message."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def sentence(clause: str) -> str:
    """The clause with a capital and a full stop. "ln B" keeps its small letter."""
    return f"{clause}." if clause.startswith("ln B") else f"{clause[0].upper()}{clause[1:]}."
