"""A survey folder, with one method for each thing that a user does to it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, time
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import staging, write_whole
from kobesim_sched.ledger import connection, nights, queues, velocities
from kobesim_sched.ledger.connection import transaction
from kobesim_sched.ledger.targets import Targets
from kobesim_sched.names import clean_name
from kobesim_sched.planning.stars import Star
from kobesim_sched.queue import Queue
from kobesim_sched.readers import simbad
from kobesim_sched.readers.nights import read_nights
from kobesim_sched.readers.targets import read_targets
from kobesim_sched.readers.velocities import ReadOptions, read_velocities
from kobesim_sched.records import AssignedNight, Outcome, Target
from kobesim_sched.registry import Registry
from kobesim_sched.settings import Settings, load_settings, settings_text, validated
from kobesim_sched.sky.almanac import night_at
from kobesim_sched.sky.site import Site
from kobesim_sched.study import Study
from kobesim_sched.workflow import importing
from kobesim_sched.workflow.analysis.stars import Progress, analyse_stars
from kobesim_sched.workflow.analysis.status import survey_status
from kobesim_sched.workflow.importing import ImportReport
from kobesim_sched.workflow.night import closing, issuing, tonight
from kobesim_sched.workflow.night.ranking import rank_night
from kobesim_sched.workflow.snapshot import Snapshot
from kobesim_sched.workflow.velocities import listing, merging

if TYPE_CHECKING:
    from kobesim_sched.workflow.night.astroplan_night import AstroplanNight


class Survey:
    """Opens the survey in `folder`. Each method is one transaction, and refuses with a
    KobesimError. A `night` that is left out means tonight.

    `progress` is called with the number of stars analysed so far, and their total.
    """

    def __init__(self, folder: str | Path = ".", *, progress: Progress | None = None) -> None:
        self.folder, self._progress = Path(folder), progress
        self._ledger = self.folder / "ledger.db"
        if not (self.folder / "survey.toml").is_file():
            raise KobesimError(
                f"There is no survey in {self.folder.absolute()} (no survey.toml); start one with "
                "`kobesim-sched init`, or point --survey at its folder."
            )
        self.settings = load_settings(self.folder / "survey.toml")

    @classmethod
    def create(cls, folder: str | Path, site: str | Site = "Calar Alto") -> Self:
        """`site` is the name of one that a plugin knows, or a `Site`."""
        folder = Path(folder)
        tables: Mapping[str, Any] = (
            Registry().site(site).settings if isinstance(site, str) else {"site": site}
        )
        settings = validated(Settings, {"name": folder.resolve().name, **tables}, where="The site")
        if (folder / "survey.toml").exists():
            raise KobesimError(f"{folder} holds a survey already; choose another folder.")
        with staging(folder, folder):
            (folder / "queues").mkdir(parents=True, exist_ok=True)
        # A ledger with no settings is adopted, never replaced.
        if not (folder / "ledger.db").exists():
            connection.create(folder / "ledger.db")
        write_whole(folder / "survey.toml", settings_text(settings))
        return cls(folder)

    @cached_property
    def _plugins(self) -> Registry:
        plugins = Registry()
        plugins.require(self.settings.plugins.required)
        return plugins

    def current_night(self) -> date:
        """Until sunrise, it is still the night that began the evening before."""
        return night_at(self.settings.site, datetime.now(UTC))

    def _snapshot(self, night: date | None) -> Snapshot:
        night = AssignedNight(night or self.current_night()).night
        return Snapshot.read(self._ledger, self.settings.site, night)

    def _stars(self, snapshot: Snapshot) -> list[Star]:
        return analyse_stars(snapshot, self.settings, self.folder / "cache", self._progress)

    # Stars

    def targets(self) -> list[Target]:
        with transaction(self._ledger, write=False) as db:
            return list(Targets(db).by_id.values())

    def target(self, name: str) -> Target:
        """By any spelling of its name or of an alias."""
        with transaction(self._ledger, write=False) as db:
            targets = Targets(db)
            return targets.by_id[targets.id_of(name)]

    def add_target(self, name: str, **fields: Any) -> Target:
        """`fields` are those of `Target`. Without a position, SIMBAD is asked for one."""
        name = clean_name(name)
        if "ra_deg" not in fields and "dec_deg" not in fields:
            with transaction(self._ledger, write=False) as db:
                Targets(db).check_free(name)
            fields = simbad.resolve_names([name])[name] | fields
        aliases = [clean_name(alias) for alias in fields.pop("aliases", ())]
        target = importing.with_aliases(Target(name, **fields), aliases)
        with transaction(self._ledger, write=True) as db:
            Targets(db).save(target)
        return target

    def update_target(self, name: str, /, **fields: Any) -> Target:
        """Set fields of `Target`; None undoes one. A function is called with the old value."""
        with transaction(self._ledger, write=True) as db:
            targets = Targets(db)
            old = targets.by_id[number := targets.id_of(name)]
            values = {k: v(getattr(old, k)) if callable(v) else v for k, v in fields.items()}
            new = replace(old, **values)
            new = replace(
                new, name=clean_name(new.name), aliases=tuple(map(clean_name, new.aliases))
            )
            targets.save(importing.with_aliases(new, ()), number)
            return targets.by_id[number]

    def remove_target(self, name: str) -> None:
        """Only a star with no velocities and no visits can be removed."""
        with transaction(self._ledger, write=True) as db:
            targets = Targets(db)
            targets.remove(targets.id_of(name))

    def import_targets(
        self, path: str | Path, *, encoding: str | None = None, dry_run: bool = False
    ) -> ImportReport:
        """New stars with no position are looked up in SIMBAD, once and in one batch."""
        listed = read_targets(path, encoding)
        report = ImportReport(
            str(path), understood=[*listed.understood], warnings=[*listed.warnings]
        )
        with transaction(self._ledger, write=False) as db:
            known = Targets(db)
        unplaced = [row.name for row in listed.rows if importing.needs_position(row, known)]
        found = simbad.resolve_names(unplaced) if unplaced else {}
        if found:
            report.understood.append(f"Positions of {len(found)} stars from SIMBAD.")
        with transaction(self._ledger, write=True, keep=not dry_run) as db:
            importing.store_targets(Targets(db), Path(path), listed.rows, found, report)
        return report

    # Velocities

    def import_velocities(
        self,
        paths: str | Path | Iterable[str | Path],
        options: ReadOptions | None = None,
        *,
        target: str | None = None,
        dry_run: bool = False,
    ) -> list[ImportReport]:
        """All of the files or none. The star is `target`, else from a column or the file's name."""
        paths = [paths] if isinstance(paths, str | Path) else paths
        options = replace(options or ReadOptions(), any_time_zero=False)
        files = [read_velocities(path, options, self._plugins.read_velocities) for path in paths]
        with transaction(self._ledger, write=True, keep=not dry_run) as db:
            targets = Targets(db)
            reports = [merging.merge_file(db, targets, file, target) for file in files]
        for report in reports[:1]:
            report.warnings += self._plugins.warnings
        return reports

    def velocities(self, name: str, *, rejected: bool = False) -> list[dict[str, Any]]:
        """In time order, each with its earlier reductions; rejected points only on request."""
        with transaction(self._ledger, write=False) as db:
            return listing.list_velocities(db, Targets(db).id_of(name), rejected=rejected)

    def reject_velocities(
        self,
        name: str,
        bjd: Sequence[float] = (),
        *,
        source: str | None = None,
        reason: str = "rejected",
        undo: bool = False,
    ) -> int:
        """Set aside the points at these times, or from the file of this name. Returns how many."""
        with transaction(self._ledger, write=True) as db:
            chosen = listing.choose_velocities(db, Targets(db).id_of(name), name, bjd, source)
            velocities.set_rejected(db, chosen, None if undo else reason)
        return len(chosen)

    # Nights

    def nights(self) -> list[dict[str, Any]]:
        """Every night that was assigned, planned or closed."""
        with transaction(self._ledger, write=False) as db:
            return listing.list_nights(db)

    def add_nights(self, assigned: Iterable[AssignedNight]) -> ImportReport:
        report = ImportReport("Nights")
        with transaction(self._ledger, write=True) as db:
            importing.store_nights(db, self.settings, list(assigned), report)
        return report

    def import_nights(
        self, path: str | Path, *, encoding: str | None = None, dry_run: bool = False
    ) -> ImportReport:
        listed = read_nights(path, encoding, self.settings.site)
        report = ImportReport(str(path), understood=listed.understood, warnings=listed.warnings)
        with transaction(self._ledger, write=True, keep=not dry_run) as db:
            importing.store_nights(db, self.settings, listed.nights, report)
        return report

    def remove_nights(self, first: date, last: date | None = None) -> int:
        """Their queues and outcomes stay. Returns how many were removed."""
        with transaction(self._ledger, write=True) as db:
            if removed := nights.remove_nights(db, first, last or first):
                return removed
        raise KobesimError(
            f"No night from {first} to {last or first} is assigned; see `nights list`."
        )

    def close_night(
        self,
        night: date,
        weather: closing.Weather,
        *,
        observed: Sequence[str] | None = None,
        hours_lost: float | None = None,
        cause: str | None = None,
    ) -> Outcome:
        """Closing a night again corrects it. On a clear one, `observed` defaults to its queue."""
        with transaction(self._ledger, write=True) as db:
            return closing.close_night(
                db, self.settings, night, weather, observed, hours_lost, cause
            )

    def reopen_night(self, night: date) -> None:
        """Forget its outcome and its reported visits."""
        with transaction(self._ledger, write=True) as db:
            if not nights.remove_outcome(db, night):
                raise KobesimError(f"The night of {night} is not closed; see `nights list`.")

    # Planning

    def tonight(
        self,
        night: date | None = None,
        *,
        start: time | None = None,
        done: Sequence[str] | None = None,
        dry_run: bool = False,
        force: bool = False,
        bound: bool = False,
    ) -> Queue:
        """Plan a night, record it as a new revision and write its file.

        `start` (UTC) plans the rest of it, without the stars that are `done`. `force` plans a night
        that is not assigned. `bound` adds the most that any sequence could be worth.
        """
        snapshot, settings = self._snapshot(night), self.settings
        if not (snapshot.assigned(snapshot.night) or force):
            return tonight.empty_queue(snapshot, settings)
        self._plugins.queue_format(settings.queue.format)
        constraints = self._plugins.constraints(settings.plugins.constraints)
        stars = self._stars(snapshot)
        queue = tonight.plan_queue(
            snapshot, settings, stars, constraints, start=start, done=done, with_bound=bound
        )
        queue = queue.model_copy(update={"warnings": (*queue.warnings, *self._plugins.warnings)})
        if dry_run or not stars:
            return queue
        return issuing.issue(queue, stars, self._ledger, settings, self._plugins)

    def queue(self, night: date | None = None, revision: int | None = None) -> Queue:
        """A queue as it was issued; by default the night's last."""
        night = night or self.current_night()
        with transaction(self._ledger, write=False) as db:
            document, issued = queues.load_queue(db, night, revision), queues.latest_revisions(db)
        if document is None:
            which = f"revision {revision} of a queue" if revision else "queue"
            hint = f", or give --date (the last is for {max(issued)})" if issued else ""
            raise KobesimError(f"There is no {which} for {night}; make one with `tonight`{hint}.")
        return Queue.model_validate_json(document)

    def export(self, queue: Queue, format: str | None = None) -> str:
        """As text in any installed format; by default the survey's own."""
        format = format or self.settings.queue.format
        return self._plugins.render(queue, format, self.settings.plugins.formats.get(format, {}))

    def astroplan_night(self, night: date | None = None) -> "AstroplanNight":
        """The night's blocks, constraints and transitioner, for any astroplan scheduler."""
        from kobesim_sched.workflow.night.astroplan_night import astroplan_night

        snapshot = self._snapshot(night)
        constraints = self._plugins.constraints(self.settings.plugins.constraints)
        ranked = rank_night(snapshot, self.settings, self._stars(snapshot), constraints)
        return astroplan_night(ranked, self.settings, constraints)

    # Results

    def study(self, name: str, before: date | None = None) -> Study:
        """One star, to fit and forecast: with all its velocities, or those `before` a night."""
        snapshot = self._snapshot(before)
        target = snapshot.targets.by_id[number := snapshot.targets.id_of(name)]
        record = snapshot.record(number, everything=before is None)
        return Study(
            target.name,
            record.series,
            self.settings,
            target,
            snapshot.nights or None,
            record.indicators,
        )

    def status(self, night: date | None = None) -> dict[str, Any]:
        """What `status --json` prints."""
        snapshot = self._snapshot(night)
        return survey_status(snapshot, self.settings, self._stars(snapshot))

    def report(self, night: date | None = None) -> str:
        """The survey's page, as self-contained HTML."""
        from kobesim_sched.workflow.analysis.reporting import survey_report

        snapshot = self._snapshot(night)
        return survey_report(snapshot, self.settings, self._stars(snapshot), self._progress)

    def simulate(
        self,
        night: date | None = None,
        *,
        days: int = 365,
        runs: int = 10,
        seed: int = 0,
        jobs: int = -1,
    ) -> dict[str, Any]:
        """Carry the survey forward; what `simulate survey --json` prints."""
        from kobesim_sched.simulation.forward import simulate_forward

        snapshot = self._snapshot(night)
        series = [snapshot.record(number).series for number in snapshot.targets.by_id]
        ahead = snapshot.assigned_from(snapshot.night, days)
        stars, outcomes = self._stars(snapshot), snapshot.past_outcomes
        return simulate_forward(
            self.settings,
            stars,
            series,
            ahead,
            outcomes,
            runs=runs,
            seed=seed,
            jobs=jobs,
            progress=self._progress,
        )

    def backup(self, destination: str | Path | None = None) -> Path:
        """Copy the ledger, by default into backups/. A damaged one is refused."""
        with transaction(self._ledger, write=False):
            return connection.back_up(
                self._ledger, None if destination is None else Path(destination)
            )
