"""A simulated pipeline that writes SERVAL's folders, and a run of days on which it misbehaves.

The tests use it too, on a smaller scale.
"""

import shutil
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from kobesim_sched import Survey
from kobesim_sched.records import night_number

NOISE_M_S = 2.0
_UTC_TO_TDB_D = 69 / 86_400


@dataclass
class Exposure:
    bjd: float
    rv: float
    has_drift: bool = True


@dataclass
class Pipeline:
    """Each run on a star rewrites all its rows, on another zero point."""

    folder: Path
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
    exposures: dict[str, list[Exposure]] = field(default_factory=dict)

    def observe(self, star: str, night: date, rv: float = 0.0) -> None:
        bjd = night_number(night) + self.rng.uniform(0.3, 0.7)
        exposure = Exposure(bjd, rv + self.rng.normal(0, NOISE_M_S))
        self.exposures.setdefault(star, []).append(exposure)

    def result(self, star: str) -> Path:
        return self.folder / "CARM_VIS" / star / f"{star}.rvc.dat"

    def reduce(self, *stars: str) -> None:
        for star in stars:
            path, template = self.result(star), self.rng.normal(0, 20)
            path.parent.mkdir(parents=True, exist_ok=True)
            files = dict.fromkeys((".rvc.dat", ".srv.dat", ".brv.dat", ".badrv.dat"), "")
            for each in sorted(self.exposures[star], key=lambda exposure: exposure.bjd):
                bjd, rv = f"{each.bjd:.7f}", each.rv + template + self.rng.normal(0, 0.1)
                start, drift = f"{bjd} {rv:.3f} {NOISE_M_S}", "0.0" if each.has_drift else "nan"
                crx, dlw = self.rng.normal(0, 9), self.rng.normal(0, 2)
                files[".rvc.dat"] += f"{start} {drift} 0.3 {rv:.3f} 1.98 12.1 0.0\n"
                files[".srv.dat"] += f"{start} {crx:.2f} 9.0 {dlw:.2f} 2.0\n"
                files[".brv.dat"] += f"{bjd} 12.1 {bjd} 12.1 0.0 car-sci 0.5 700 12.0 12.2\n"
            for ending, text in files.items():
                path.with_name(star + ending).write_text(text)
            path.with_name("lastcmd.txt").write_text(f"serval {star} data -inst CARM_VIS\n")

    def misbehave(self, day: int) -> list[str]:
        """One of four mishaps in turn. Returns the stars that must be reduced again."""
        ready = [star for star, own in self.exposures.items() if len(own) >= 3]
        if len(ready) < 2:
            return []
        star, other = self.rng.choice(ready, 2, replace=False).tolist()
        own, at = self.exposures[star], self.rng.integers(len(self.exposures[star]))
        if day % 4 == 0:
            del own[at]
        elif day % 4 == 1:
            self.exposures[other].append(own.pop(at))
        elif day % 4 == 2:
            own[at].has_drift = any(not each.has_drift for each in own)
        else:
            for each in own:
                each.bjd += _UTC_TO_TDB_D
        return [star, other]

    def cut_short(self, star: str) -> None:
        text = self.result(star).read_text()
        self.result(star).write_text(text[: self.rng.integers(len(text))])


def new_survey(folder: Path, stars: int) -> Survey:
    """Stars named S0, S1 and so on, which are far enough north to be up for much of any night."""
    survey = Survey.create(folder)
    rows = [f"S{n},{360 * n / stars:.3f},{62 + n % 20},{9 + n % 3}\n" for n in range(stars)]
    (folder / "stars.csv").write_text("name,ra,dec,vmag\n" + "".join(rows))
    survey.import_targets(folder / "stars.csv")
    return survey


def live_through(
    survey: Survey,
    pipeline: Pipeline,
    nights: Iterable[date],
    *,
    interrupt: Callable[[date], None],
    interrupted_on: date,
) -> None:
    """Run `daily` each afternoon and observe its queue. Some nights are lost, some reductions are
    late, and each day brings a rerun's mishap and may leave a file half written."""
    rng, waiting = pipeline.rng, set[str]()
    for day, night in enumerate(nights):
        waiting.update(pipeline.misbehave(day))
        reduced = [star for star in sorted(waiting) if rng.random() < 0.7]
        pipeline.reduce(*reduced)
        waiting.difference_update(reduced)
        if reduced and day % 3 == 0:
            pipeline.cut_short(reduced[0])
            waiting.add(reduced[0])
        if night == interrupted_on:
            interrupt(night)
        survey.daily(pipeline.folder, night)
        for visit in survey.queue(night).queue if day % 5 < 4 else ():
            pipeline.observe(visit.target, night)
            waiting.add(visit.target)
    pipeline.reduce(*sorted(waiting))
    survey.daily(pipeline.folder, night + timedelta(days=1))


def differences_from_one_import(survey: Survey, pipeline: Pipeline, scratch: Path) -> list[str]:
    """The stars whose velocities in use are not those of one import of the final folders."""
    names = [target.name for target in survey.targets()]
    fresh = new_survey(scratch, len(names))
    fresh.import_velocities(pipeline.folder)
    columns = ("bjd", "rv", "rv_err", "instrument", "indicators", "exposure_s")

    def values(each: Survey, name: str) -> list[list[object]]:
        return [[row[column] for column in columns] for row in each.velocities(name)]

    differing = [name for name in names if values(survey, name) != values(fresh, name)]
    shutil.rmtree(scratch)
    return differing
