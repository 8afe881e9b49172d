"""Random histories of a survey, played against a plain model of what it should remember."""

import shutil
import tempfile
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, precondition, rule
from simulated_pipeline import Pipeline

from kobesim_sched import AmbiguousImportError, AssignedNight, ReadOptions, Survey
from kobesim_sched.records import night_from_number

NIGHT = date(2020, 12, 20)
STARS = st.integers(0, 2)
# Each of the first two stars has two arms, which observe together and write files of one name.
FILES = st.tuples(st.integers(0, 1), st.sampled_from(["A", "B"]))
MOST = 8  # points in a file; too few to be analysed, which keeps a plan quick
RNG = np.random.default_rng(0)
TIMES, NOISE = 2459000.5 + RNG.uniform(0, 9, MOST).cumsum().round(4), RNG.normal(0, 2, (2, 2, MOST))
NIGHTS = [night_from_number(int(bjd)) for bjd in TIMES]
PIPELINES_STARS = ("P0", "P1", "P2")


@dataclass
class Point:
    rv: float
    earlier: list = field(default_factory=list)
    own_reason: str | None = None
    file_reason: str | None = None
    night_reason: str | None = None
    retired: bool = False

    @property
    def reason(self):
        return (
            self.own_reason
            or self.file_reason
            or self.night_reason
            or ("retired" if self.retired else None)
        )


class Histories(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.survey = Survey.create(self.folder)
        self.survey.add_nights([AssignedNight(NIGHT)])
        self.names, self.renames = ["S0", "S1", "S2"], 0
        for star, name in enumerate(self.names):
            self.survey.add_target(name, ra_deg=40 + 45 * star, dec_deg=40)
        for name in PIPELINES_STARS:
            self.survey.add_target(name, ra_deg=0, dec_deg=-80)  # never up, so never queued
        self.points, self.reduction, self.written = {}, {}, {}
        self.rejected_nights, self.series, self.runs = {}, {}, 0
        self.pipeline = Pipeline(self.folder / "pipeline")
        self.ends, self.observed, self.queues = {}, None, []
        self.journal, self.rotations, self.merged = [], [[], [], []], [[], [], []]

    def teardown(self):
        shutil.rmtree(self.folder)

    def values(self, file, reduction, count):
        return (NOISE[file[0], "AB".index(file[1]), :count] + 100 * reduction).round(3).tolist()

    def path(self, file):
        return self.folder / f"{file[0]}{file[1]}" / "rv.csv"

    def load(self, file, values, first=0, **flags):
        rows = [
            f"{t - 2457000:.4f},{rv},2"
            for t, rv in zip(TIMES[first:], values, strict=False)
            if rv is not None
        ]
        self.path(file).parent.mkdir(exist_ok=True)
        self.path(file).write_text("\n".join(["bjd,rv,rv_err", *rows]))
        options = ReadOptions(file[1], time_offset=2457000)
        self.survey.import_velocities(self.path(file), options, target=self.names[file[0]], **flags)

    def store(self, file, values):
        self.load(file, values)
        self.written.setdefault(file, []).append(values)
        points = self.points.setdefault(file, [])
        for point, rv in zip(points, values, strict=False):
            if rv is not None and (point.rv != rv or point.retired):
                point.earlier.append(point.rv)
                point.rv = rv
            point.retired = rv is None
        for at in range(len(points), len(values)):
            points.append(Point(values[at], night_reason=self.rejected_nights.get(NIGHTS[at])))

    @initialize()
    def begin(self):
        for file in [(star, arm) for star in (0, 1) for arm in "AB"]:
            self.reduction[file] = 0
            self.store(file, self.values(file, 0, 2))
            # With some history already, a short run can reach the cases that need one.
            if file[1] == "A":
                self.import_the_latest(file, more=1, reduced_again=True)
                self.reject_a_point_or_undo(file, at=0, reason="moon")
        for name in PIPELINES_STARS:
            for ago in (100, 95):
                self.pipeline.observe(name, NIGHT - timedelta(days=ago))
        self.merge_a_twin(0, repeats_a_point=False)

    @rule(file=FILES, more=st.integers(0, 2), reduced_again=st.booleans())
    def import_the_latest(self, file, more, reduced_again):
        self.reduction[file] += reduced_again or any(p.retired for p in self.points[file])
        count = min(len(self.points[file]) + more, MOST)
        self.store(file, self.values(file, self.reduction[file], count))

    @rule(file=FILES, at=st.integers(0, MOST))
    def import_a_rerun_that_drops_a_row(self, file, at):
        self.reduction[file] += 1
        values = self.values(file, self.reduction[file], max(len(self.points[file]), 4))
        if len(self.points[file]) >= 4:
            values[at % len(values)] = None
        self.store(file, values)

    @rule(day=st.integers(0, 3))
    def let_the_pipeline_run(self, day):
        """Its stars share each night's zero point, and a rerun drops, moves or flags a row."""
        if len(self.pipeline.exposures.get("P0", ())) < MOST - 3:
            night, zero_point = (
                NIGHT - timedelta(days=90 - self.runs),
                self.pipeline.rng.normal(0, 15),
            )
            for name in PIPELINES_STARS:
                self.pipeline.observe(name, night, zero_point)
        self.runs += 1
        self.pipeline.misbehave(day)
        self.pipeline.reduce(*PIPELINES_STARS)
        # The next night is not assigned, so that the queues stay those of `replan`.
        with mock.patch.object(Survey, "report", return_value=""):
            report = self.survey.daily(self.pipeline.folder, NIGHT + timedelta(days=1))
        assert (report.revision, report.set_aside) == (None, [])
        for name in PIPELINES_STARS:
            rows = np.loadtxt(self.pipeline.result(name), ndmin=2)
            self.series[name] = rows[np.isfinite(rows[:, 3]), :2].tolist()

    @rule()
    def refit_the_zero_points(self):
        self.survey.zero_points(refit=True)

    @rule(at=st.integers(0, 1), reason=st.sampled_from(["dome open late", None]))
    def reject_a_night_or_undo(self, at, reason):
        self.survey.reject_night(NIGHTS[at], reason=reason, undo=not reason)
        self.rejected_nights[NIGHTS[at]] = reason
        for points in self.points.values():
            for point, night in zip(points, NIGHTS, strict=False):
                point.night_reason = reason if night == NIGHTS[at] else point.night_reason

    @rule(file=FILES, age=st.integers(0, 5))
    def import_an_old_copy(self, file, age):
        self.load(file, self.written[file][age % len(self.written[file])])

    @rule(file=FILES)
    def import_as_a_dry_run(self, file):
        self.load(file, self.values(file, 50, MOST), dry_run=True)

    @rule(file=FILES)
    def import_half_a_reduction(self, file):
        if len(self.points[file]) < 3 or any(point.reason for point in self.points[file]):
            return
        half = (len(self.points[file]) + 1) // 2
        with pytest.raises(AmbiguousImportError):
            self.load(file, self.values(file, 60, len(self.points[file]))[half:], first=half)

    @rule(file=FILES, at=st.integers(0, MOST), reason=st.sampled_from(["moon", "cloud", None]))
    def reject_a_point_or_undo(self, file, at, reason):
        point = self.points[file][at := at % len(self.points[file])]
        if point.retired and not reason:
            return
        self.survey.reject_velocities(
            self.names[file[0]], [TIMES[at]], instrument=file[1], reason=reason, undo=not reason
        )
        point.own_reason, point.file_reason = reason, reason and point.file_reason
        point.night_reason = reason and point.night_reason

    @rule(file=FILES, reason=st.sampled_from(["wrong star", None]))
    def reject_a_file_or_undo(self, file, reason):
        self.survey.reject_velocities(
            self.names[file[0]], source=self.path(file), reason=reason, undo=not reason
        )
        for point in self.points[file]:
            point.file_reason = reason

    @rule(star=STARS, other=STARS)
    def rename_and_pass_the_old_name_on(self, star, other):
        self.renames += 1
        old, self.names[star] = self.names[star], f"R{self.renames}"
        self.survey.update_target(old, name=self.names[star])
        self.survey.update_target(old, aliases=None)
        if other != star:
            self.survey.update_target(self.names[other], name=old)
            self.names[other] = old
            self.survey.update_target(old, aliases=None)

    @rule(star=STARS, rotation=st.integers(20, 23))
    def edit_and_import_the_list_again(self, star, rotation):
        path, before = self.folder / "list.csv", self.survey.target(self.names[star]).rotation_d
        path.write_text(self.survey.export_targets())
        self.survey.update_target(self.names[star], rotation_d=rotation, reason="spots")
        self.survey.import_targets(path)
        if rotation != before:
            self.rotations[star].append((before, rotation, "spots"))

    @rule(star=STARS, repeats_a_point=st.booleans())
    def merge_a_twin(self, star, repeats_a_point):
        """It has a velocity of its own, and perhaps a copy of the one that the last twin had."""
        own, name = self.merged[star], f"T{sum(map(len, self.merged))}"
        self.survey.add_target(name, ra_deg=40 + 45 * star, dec_deg=40)
        new = (2458000.5 + 3 * len(own), float(len(own)))
        rows = [*(own[-1:] if repeats_a_point else ()), new]
        path = self.folder / f"{name}.csv"
        path.write_text("bjd,rv,rv_err\n" + "".join(f"{bjd},{rv},2\n" for bjd, rv in rows))
        self.survey.import_velocities(path, ReadOptions("C", rv_unit="m/s"))
        self.survey.merge_targets(self.names[star], name)
        own.append(new)
        assert self.survey.target(name).name == self.names[star]

    @precondition(lambda self: len(self.queues) < 4)
    @rule(hour=st.sampled_from([19, 22, 1, 4]))
    def replan(self, hour):
        start = datetime(2020, 12, 20 + (hour < 12), hour, tzinfo=UTC)
        done = {star for star, end in self.ends.items() if end is None or end <= start}
        done = done if self.observed is None else self.observed
        queue = self.survey.tonight(NIGHT, start=time(hour))
        assert set(queue.done) == {self.names[star] for star in done}
        kept = {star: end for star, end in self.ends.items() if end and end <= start}
        self.ends = {star: kept.get(star) for star in done}
        self.ends |= {self.names.index(visit.target): visit.end for visit in queue.queue}
        assert len(self.ends) == len(done) + len(queue.queue)
        self.queues.append(queue)

    @precondition(lambda self: self.queues)
    @rule(observed=st.none() | st.sets(STARS, min_size=1), reopen=st.booleans())
    def close(self, observed, reopen):
        named = observed and [self.names[star] for star in observed]
        self.survey.close_night(NIGHT, "partial" if observed else "clear", observed=named)
        self.observed = observed or set(self.ends)
        if reopen:
            self.survey.reopen_night(NIGHT)
            self.observed = None

    @invariant()
    def every_fact_is_there(self):
        for star in (0, 1):
            rows = self.survey.velocities(self.names[star], rejected=True)
            for arm in "AB":
                assert [
                    (
                        round(row.bjd, 4),
                        row.rv,
                        [old.rv for old in row.earlier],
                        row.rejected and row.rejected.split(",")[0],
                    )
                    for row in rows
                    if row.instrument == arm
                ] == [
                    (round(bjd, 4), p.rv, p.earlier, p.reason)
                    for bjd, p in zip(TIMES.tolist(), self.points[star, arm], strict=False)
                ]
        for name, written in self.series.items():
            assert [[row.bjd, row.rv] for row in self.survey.velocities(name)] == written
        if self.queues:
            (night,) = self.survey.nights()
            assert set(night.observed) == {self.names[star] for star in self.observed or ()}
            assert [self.survey.queue(NIGHT, q.revision) for q in self.queues] == self.queues

    @invariant()
    def the_journal_only_grows_and_has_every_edit(self):
        # An entry's `star` follows the star's present name.
        journal = [{**each, "star": None} for each in self.survey.log()]
        assert journal[: len(self.journal)] == self.journal
        self.journal = journal
        for name, rotations, merged in zip(self.names, self.rotations, self.merged, strict=True):
            own = self.survey.log(name)
            assert [(e.old, e.new, e.reason) for e in own if e.field == "rotation"] == rotations
            assert sum(each.field == "merged" for each in own) == len(merged)
            rows = self.survey.velocities(name)
            assert [(row.bjd, row.rv) for row in rows if row.instrument == "C"] == merged


TestHistories = Histories.TestCase
# Shrinking a failure would take minutes; the history that failed is printed as it is.
TestHistories.settings = settings(
    settings.default, max_examples=5, stateful_step_count=25, phases=[Phase.generate]
)
