"""The ledger's rows as plain values, and the choice of points to reject."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import nights, queues, velocities
from kobesim_sched.ledger.connection import Database

# About 90 s: a time copied with three decimals still finds its point.
_NEAR_D = 0.001


def list_velocities(db: Database, target_id: int, *, rejected: bool) -> list[dict[str, Any]]:
    frame = velocities.load_velocities(db, target_id).rename(columns={"file_name": "source"})
    earlier: dict[object, list[dict[str, object]]] = {}
    for row in velocities.load_superseded(db, target_id):
        earlier.setdefault(row.pop("velocity_id"), []).append(row)
    keys = ["bjd", "rv", "rv_err", "instrument", *velocities.INDICATORS, "source", "rejected"]
    return [
        {key: None if pd.isna(row[key]) else row[key] for key in keys}
        | {"earlier": earlier.get(row["id"], [])}
        for row in frame.to_dict("records")
        if rejected or pd.isna(row["rejected"])
    ]


def choose_velocities(
    db: Database, target_id: int, name: str, bjd: Sequence[float], source: str | None
) -> list[int]:
    frame = velocities.load_velocities(db, target_id)
    chosen = set(frame["id"][frame["file_name"] == source].tolist())
    if source is not None and not chosen:
        raise KobesimError(f"{name} has no velocity from a file called {source}; see `rv list`.")
    for time in bjd:
        gap = (frame["bjd"] - time).abs()
        if not math.isfinite(time) or not (gap <= _NEAR_D).any():
            raise KobesimError(
                f"{name} has no velocity at BJD {time}; copy the time from `rv list --all`."
            )
        chosen |= set(frame["id"][gap == gap.min()].tolist())
    return sorted(chosen)


def list_nights(db: Database) -> list[dict[str, Any]]:
    calendar, outcomes, revisions = (
        nights.load_nights(db),
        nights.load_outcomes(db),
        queues.latest_revisions(db),
    )
    rows = []
    for night in sorted({*calendar, *outcomes, *revisions}):
        assigned, outcome = (
            calendar.get(night),
            asdict(outcomes[night]) if night in outcomes else {},
        )
        rows.append(
            {
                "night": str(night),
                "assigned": assigned is not None,
                "start": assigned and assigned.start and f"{assigned.start:%H:%M}",
                "end": assigned and assigned.end and f"{assigned.end:%H:%M}",
                "hours": assigned and assigned.hours,
                "revisions": revisions.get(night, 0),
                **{key: outcome.get(key) for key in ("weather", "hours_lost", "cause")},
                "observed": list(outcome.get("observed", ())),
            }
        )
    return rows
