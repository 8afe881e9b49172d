"""Every star of a survey, analysed as of a night."""

from collections.abc import Callable
from pathlib import Path

from joblib import Parallel, cpu_count, delayed
from threadpoolctl import threadpool_limits

from kobesim_sched.errors import KobesimError
from kobesim_sched.forecast.analysis import Analysis, Analyst
from kobesim_sched.forecast.options import Assumptions
from kobesim_sched.planning.stars import Star
from kobesim_sched.settings import Settings
from kobesim_sched.workflow.analysis.cache import Cache, cache_key
from kobesim_sched.workflow.snapshot import Record, Snapshot

Progress = Callable[[int, int], None]  # called with the number done, and the total
_MOST_WORKERS = 8


def analyse_stars(
    snapshot: Snapshot, settings: Settings, cache_folder: Path, progress: Progress | None = None
) -> list[Star]:
    """In the ledger's order. A star whose analysis fails gets a warning and keeps its cadence."""
    cache, targets = Cache(cache_folder), snapshot.targets.by_id
    records = {number: snapshot.record(number) for number in targets}
    assumptions = {number: Assumptions.of(target) for number, target in targets.items()}
    options = (settings.analysis, settings.priors, settings.seed)
    keys = {
        number: cache_key(
            [record.series, *record.indicators.values()],
            list(record.indicators),
            assumptions[number],
            *options,
        )
        for number, record in records.items()
    }
    analyses = {number: found for number, key in keys.items() if (found := cache.get(key))}
    # The longest first, so that no worker is left with one at the end.
    missing = sorted(keys.keys() - analyses.keys(), key=lambda n: (-len(records[n].series), n))
    if missing:
        engine = settings.analysis.make_engine(for_planning=True)
        analyst = Analyst(settings.analysis, settings.priors, engine, settings.seed)
        # The fast engine releases the interpreter's lock; emcee does not.
        workers = Parallel(
            n_jobs=min(cpu_count(), _MOST_WORKERS, len(missing)),
            prefer="threads" if settings.analysis.engine == "fast" else "processes",
            return_as="generator",
        )
        with threadpool_limits(1):
            results = workers(
                delayed(_analyse)(analyst, records[n], assumptions[n]) for n in missing
            )
            for count, (number, analysis) in enumerate(zip(missing, results, strict=True), 1):
                analyses[number] = analysis
                if not analysis.failed:
                    cache.put(keys[number], analysis)
                if progress:
                    progress(count, len(missing))
        cache.prune()
    return [
        Star(
            targets[n],
            analyses[n],
            len(record.series),
            record.last_visit_jd,
            record.awaiting_velocity,
        )
        for n, record in records.items()
    ]


def _analyse(analyst: Analyst, record: Record, assumptions: Assumptions) -> Analysis:
    try:
        return analyst.analyse(record.series, assumptions, indicators=record.indicators)
    except Exception as error:
        cause = str(error) if isinstance(error, KobesimError) else repr(error)
        warning = f"its analysis failed, so it keeps its cadence: {cause}"
        return Analysis(len(record.series), warnings=(warning,), failed=True)
