"""How the evidence for a signal grew."""

import numpy as np

from kobesim_sched.inference.learnt.hypothesis import Hypothesis

_STAGES = 7
_SPARE_EPOCHS = 6


def evidence_history(without: Hypothesis, within: Hypothesis) -> list[tuple[int, float]]:
    """ln B of `within` over `without` from the first so many epochs, up to all of them.

    It is rough, and meant for a plot: the orbits are linearised about today's values, not refitted.
    """
    total = len(within.star.series)
    fewest = min(within.free_terms + _SPARE_EPOCHS, total)
    history = []
    for count in np.unique(np.linspace(fewest, total, _STAGES, dtype=int)).tolist():
        early = within.star.keeping(np.arange(total) < count)
        history.append((count, within.moved_to(early).ln_z - without.moved_to(early).ln_z))
    return history
