"""Rounding numbers for sentences that compare them with a threshold."""

_MOST_DECIMALS = 12


def rounded_beside(value: float, threshold: float, fewest: int = 1) -> str:
    """The value with the fewest decimals that leave it on its own side of the threshold. Beside a
    threshold of 6, 5.94 is "5.9" and 5.96 is "5.96"."""
    for decimals in range(fewest, _MOST_DECIMALS):
        if (round(float(value), decimals) - threshold) * (value - threshold) > 0:
            return f"{value:z.{decimals}f}"
    return f"{value:z.{fewest}f}"
