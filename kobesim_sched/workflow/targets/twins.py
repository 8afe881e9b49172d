"""One star under two names: finding such twins, and making one star of them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from kobesim_sched.errors import KobesimError
from kobesim_sched.ledger import velocities
from kobesim_sched.ledger.journal import EntryKind, Journal
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.ledger.velocities import Points
from kobesim_sched.names import command_text
from kobesim_sched.records import MAX_NOTE_LENGTH, Target
from kobesim_sched.sky.almanac import J2000, directions, separations_deg
from kobesim_sched.sky.neighbours import close_neighbours
from kobesim_sched.transits import is_same_planet, with_transits
from kobesim_sched.workflow.breaks import UNNAMED_INSTRUMENT, instrument_keys
from kobesim_sched.workflow.targets.editing import save_star, target_row, with_aliases
from kobesim_sched.workflow.velocities.doubts import RETIRED
from kobesim_sched.workflow.velocities.matching import SAME_D

# Two catalogues give one star positions and magnitudes that are at least this alike.
_SAME_STAR_ARCSEC, _SAME_STAR_MAG = 5.0, 1.0
# No star moves this far between two catalogues' epochs, so a merge across it is a slip.
_FARTHEST_MERGED_DEG = 0.1
_APART_SCATTERS, _FEWEST_COMPARED = 3.0, 3
# Each group is taken whole from one of the two stars.
_TOGETHER = (("pmra_mas_yr", "pmdec_mas_yr"), ("mass_sun", "mass_err_sun"), ("period_d", "t0"))


def find_twins(targets: Mapping[int, Target]) -> list[tuple[int, int]]:
    """The ids of each two stars that seem to be one, the older first. Notes can tell them apart."""
    ids = {each.name: number for number, each in targets.items()}
    pairs = {
        (min(both := (ids[name], ids[each.target.name])), max(both))
        for name, each in close_neighbours(list(targets.values()), J2000).items()
        if each.distance_arcsec <= _SAME_STAR_ARCSEC
    }
    return sorted(pair for pair in pairs if not _are_told_apart(*map(targets.__getitem__, pair)))


def _are_told_apart(one: Target, other: Target) -> bool:
    if (
        one.vmag is not None
        and other.vmag is not None
        and abs(one.vmag - other.vmag) > _SAME_STAR_MAG
    ):
        return True
    names_the_other = other.name in (one.note or "") or one.name in (other.note or "")
    return names_the_other or bool(one.note and other.note and one.note != other.note)


def twins_text(first: Target, second: Target) -> tuple[str, str]:
    """What is wrong, and the remedy."""
    summary = f"{first.name} and {second.name} are at one position."
    note = "; ".join(filter(None, [f"not the same star as {first.name}", second.note]))
    flags = [*["--resume"] * second.paused, "--note", note[:MAX_NOTE_LENGTH]]
    return summary, (
        f"If they are one star, run {command_text('targets merge', [first.name, second.name])}. If "
        f"they are two, say so with {command_text('targets set', [second.name], flags)}."
    )


def merge_stars(journal: Journal, keep: str, other: str) -> Target:
    """Give the star `keep` the velocities, visits and names of `other`, and remove that one."""
    targets = Targets(journal.db)
    kept_id, other_id = targets.id_of(keep), targets.id_of(other)
    kept, gone = targets.by_id[kept_id], targets.by_id[other_id]
    if kept_id == other_id:
        raise KobesimError(f"{keep} and {other} are both {kept.name} already; name two stars.")
    if (apart := separations_deg(directions([kept, gone], J2000))[0, 1]) > _FARTHEST_MERGED_DEG:
        raise KobesimError(
            f"{kept.name} and {gone.name} are {apart:.2f} deg apart, so they are not one star. If "
            "a position is wrong, mend it first with `targets set --ra --dec`."
        )
    ours, theirs = (velocities.load_velocities(journal.db, n) for n in (kept_id, other_id))
    copies = _copies(theirs, ours[~ours["retired"]])
    velocities.absorb_copies(journal.db, copies)
    rest = theirs[theirs["used"] & ~np.isin(theirs["id"], list(copies))]
    apart_ids = _on_another_zero_point(ours[ours["used"]], rest)
    reason = f"{RETIRED} it came from {gone.name}, on another zero point than {kept.name}'s"
    velocities.set_retired(journal.db, dict.fromkeys(apart_ids, reason))
    targets.hand_over(other_id, kept_id)
    merged = _merged(kept, gone)
    # What it gains is no edit by a person, so a list that is imported again may replace it.
    save_star(journal, targets, merged, kept_id, EntryKind.IMPORT)
    text = f"{gone.name} is merged into {kept.name}, with its {len(theirs)} velocities."
    if copies:
        text += f" {kept.name} had {len(copies)} of those exposures too, and keeps its own values."
    if apart_ids:
        text += (
            f" {len(apart_ids)} are retired, since they are on another zero point. They come back "
            "when the pipeline has reduced all the star's spectra together."
        )
    old, new = target_row(gone), kept.name
    journal.write(EntryKind.EDIT, kept.name, text, star=kept_id, field="merged", old=old, new=new)
    return merged


def _copies(points: Points, others: Points) -> dict[int, int]:
    """The ids of the points that are exposures which the others have, each with the other's id."""
    copies, their_keys = {}, instrument_keys(others)
    for point, key in zip(points, instrument_keys(points), strict=True):
        alike = np.isin(their_keys, [key, UNNAMED_INSTRUMENT]) | (key == UNNAMED_INSTRUMENT)
        alike |= others["rv"] == point["rv"]
        apart = np.where(alike, np.abs(others["bjd"] - point["bjd"]), np.inf)
        if apart.min(initial=np.inf) <= SAME_D:
            copies[int(point["id"])] = int(others["id"][apart.argmin()])
    return copies


def _on_another_zero_point(ours: Points, theirs: Points) -> list[int]:
    """The ids of those of `theirs` that lie clearly apart from the same instrument's in `ours`. A
    pipeline gives each of its folders a zero point of its own, and the two would make a planet."""
    found = []
    for key in sorted(set(instrument_keys(ours)) & set(instrument_keys(theirs))):
        one, other = (each[instrument_keys(each) == key] for each in (ours, theirs))
        scatter = max(one["rv"].std(), other["rv"].std(), np.median(one["rv_err"]))
        is_far = abs(np.median(other["rv"]) - np.median(one["rv"])) > _APART_SCATTERS * scatter
        found += other["id"].tolist() * bool(
            is_far and min(len(one), len(other)) >= _FEWEST_COMPARED
        )
    return found


def _merged(kept: Target, gone: Target) -> Target:
    """What is set for the star that is kept stands, and the other fills in the rest."""
    blank, grouped = vars(Target(kept.name, 0, 0)), [name for group in _TOGETHER for name in group]
    groups = [
        *_TOGETHER,
        *((name,) for name in blank if name not in (*grouped, "ra_deg", "dec_deg")),
    ]
    fields = {
        name: getattr(gone, name)
        for group in groups
        if all(getattr(kept, name) == blank[name] for name in group)
        for name in group
    }
    for name in ("windows", "avoid"):
        fields[name] = tuple(dict.fromkeys((*getattr(kept, name), *getattr(gone, name))))
    for name in ("ignored_periods_d", "known_periods_d"):
        own = getattr(kept, name)
        others = (p for p in getattr(gone, name) if not any(is_same_planet(p, q) for q in own))
        fields[name] = (*own, *others)
    if gone.ephemerides:
        fields["transits"] = with_transits(gone.ephemerides, kept.ephemerides)
    fields |= {"name": kept.name, "aliases": kept.aliases, "paused": kept.paused and gone.paused}
    return with_aliases(replace(kept, **fields), [gone.name, *gone.aliases])
