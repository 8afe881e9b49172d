"""Every star of a survey, analysed as of a night."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from kobesim_sched.errors import KobesimError
from kobesim_sched.files import clear_abandoned
from kobesim_sched.planning.stars import Star
from kobesim_sched.settings import Settings
from kobesim_sched.signals.assessment import Assessment
from kobesim_sched.signals.options import Assumptions
from kobesim_sched.signals.shared import SharedSignal, shared_signals, with_shared_as_systematic
from kobesim_sched.workflow.cache import cache_key, columns_of
from kobesim_sched.workflow.snapshot import Record, Snapshot
from kobesim_sched.workflow.threads import in_threads


def analyse_stars(snapshot: Snapshot) -> list[Star]:
    """Analyse every star, in the ledger's order. One whose analysis fails keeps its cadence."""
    clear_abandoned(snapshot.folder.path)
    targets, settings = snapshot.targets.by_id, snapshot.settings
    records = {number: snapshot.record(number) for number in targets}
    analyses = assess_records(snapshot, records)
    shared = signals_shared_by(records.values(), settings)
    plan = snapshot.plan_in_force
    allotments, aim = (plan.allotments, plan.aim) if plan else ({}, None)
    return [
        Star(
            targets[number],
            with_shared_as_systematic(analyses[number], shared),
            len(record.series) + sum(len(each.exposures_bjd) for each in record.discordant),
            record.last_visit_jd,
            record.unanswered_jd,
            record.new_zero_point,
            allotments.get(number),
            aim or settings.queue.aim,
            precision=settings.queue.precision,
        )
        for number, record in records.items()
    ]


def signals_shared_by(records: Iterable[Record], settings: Settings) -> list[SharedSignal]:
    return shared_signals(each.series.binned(settings.analysis.bin_hours) for each in records)


def assess_records(snapshot: Snapshot, records: Mapping[int, Record]) -> dict[int, Assessment]:
    """Each star's assessment by its id, taken from the cache where that has it."""
    targets, settings, cache = snapshot.targets.by_id, snapshot.settings, snapshot.cache
    assumptions = {n: Assumptions.of(targets[n], each.accepted_bjd) for n, each in records.items()}
    options = repr((settings.analysis, settings.priors))
    keys = {
        number: cache_key(
            columns_of([record.series, *record.indicators.values()]),
            list(record.indicators),
            assumptions[number],
            options,
        )
        for number, record in records.items()
    }
    cached = {number: cache.get(key, Assessment) for number, key in keys.items()}
    analyses = {number: found for number, found in cached.items() if found}
    # The longest first, so that no worker is left with one at the end.
    missing = sorted(keys.keys() - analyses.keys(), key=lambda n: (-len(records[n].series), n))
    if missing:
        results = _assess_all([(records[n], assumptions[n]) for n in missing], settings)
        for count, (at, outcome) in enumerate(results, 1):
            number = missing[at]
            is_failure = isinstance(outcome, Exception)
            analyses[number] = _assessment(outcome, records[number], settings)
            # A fault may pass, but a star that is too slow must not hold up every command.
            if not is_failure or isinstance(outcome, TimeoutError):
                cache.put(keys[number], analyses[number])
            if progress := snapshot.folder.progress:
                progress(count, len(missing))
        cache.prune()
    for number, record in records.items():
        if record.discordant:
            suspects = (*analyses[number].suspects, *record.discordant)
            analyses[number] = replace(analyses[number], suspects=suspects)
    return analyses


def _assess_all(
    cases: list[tuple[Record, Assumptions]], settings: Settings
) -> Iterator[tuple[int, Assessment | Exception]]:
    from kobesim_sched.signals.assessor import Assessor

    assessor = Assessor(settings.analysis, settings.priors)

    def assess(case: tuple[Record, Assumptions]) -> Assessment:
        record, assumptions = case
        return assessor.assess(record.series, assumptions, record.indicators)

    return in_threads(assess, cases, settings.analysis.time_limit_s)


def _assessment(outcome: Assessment | Exception, record: Record, settings: Settings) -> Assessment:
    if isinstance(outcome, Assessment):
        return outcome
    cause = str(outcome) if isinstance(outcome, KobesimError) else repr(outcome)
    if isinstance(outcome, TimeoutError):
        cause = (
            f"it took over {settings.analysis.time_limit_s:g} s; raise time_limit_s in survey.toml"
        )
    warning = f"its analysis failed, so it keeps its cadence: {cause}"
    return Assessment(len(record.series), warnings=(warning,), failed=True)
