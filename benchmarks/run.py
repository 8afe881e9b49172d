"""Run the trials, and write what each measures into docs/figures.md.

    python benchmarks/run.py                     # every trial
    python benchmarks/run.py night replay.keck   # those of one file, and one of another
    python benchmarks/run.py --rest              # those not yet measured on this code

A trial is a function of a `Targets` and an empty folder. The first line of its docstring heads its
section of the page, and the rest gives its method. The exit status is 1 if a target is missed.
"""

import importlib
import inspect
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import click
from common import Targets
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "figures.md"
MEASURED_CODE = "kobesim_sched", "plugins", "db"
CHAPTERS = {
    "What the queue gains": """replay.carmenes replay.keck replay.random replay.returns
        surveys.rough season.mixed surveys.kobe_1 precision.visits transits.visits""",
    "The paper's tests": "surveys.paper hd102365.continued",
    "Verdicts": """real_stars.keck published.spectrographs published.carmenes published.injections
        published.hindsight chances.few_epochs real_stars.wild real_stars.spots
        hard_cases.lasting_spots hard_cases.known_failures real_stars.laplace""",
    "Results": """papers.orbits papers.seasons transits.real transits.errors transits.second_visit
        limits.accuracy limits.hard_places papers.cadence papers.queue papers.giants""",
    "Zero points": "zero_points.in_surveys zero_points.wander",
    "Stated models": """evidence.references evidence.against_dynesty evidence.eprv3
        forecast.against_mcmc surveys.circular""",
    "Running a survey": "sequencer.crowded cloudy_nights.by_the_page daily.days unattended.year",
    "Speed and memory": """night.commands night.scaling daily.speed daily.years daily.scaling
        season.speed real_stars.speed against_release.analysis limits.speed papers.speed
        zero_points.speed sequencer.speed replay.speed surveys.speed""",
}
TRIALS = " ".join(CHAPTERS.values()).split()
INTRODUCTION = """# Figures

`make benchmarks` writes this page; do not edit it. Each section gives a trial's method, what it
measured beside each target, and the commit that it ran on. Stars are simulated unless they are
said to be real. Times are given in [floors](performance.md) where they can be, and seconds are for
two cores of an AMD EPYC."""


def git(*words: str) -> str:
    return subprocess.check_output(["git", *words], cwd=ROOT, text=True).strip()


def sections_of(page: str) -> dict[str, str]:
    """Each trial's section, by its name. A section ends with the command that measures it."""
    found = re.finditer(r"^### .*?^`benchmarks/run\.py (\S+)`[^\n]*", page, re.M | re.S)
    return {each[1]: each[0] for each in found}


def section(name: str, docstring: str, targets: Targets, commit: str, minutes: float) -> str:
    title, _, method = docstring.partition("\n\n")
    rows = ["| Figure | Measured | Target |", "|---|---|---|"]
    for row in targets.rows:
        label = "&emsp;" * ((len(row.label) - len(row.label.lstrip())) // 2) + row.label.strip()
        rows.append(f"| {label} | {row.value} | {row.target}{', **missed**' * row.missed} |")
    source = f"`benchmarks/run.py {name}` took {max(minutes, 1):.0f} min at commit {commit}."
    return "\n\n".join([f"### {title.rstrip('.')}", method, "\n".join(rows), source])


def page_of(sections: dict[str, str]) -> str:
    missed, body = [], []
    for chapter, names in CHAPTERS.items():
        if own := [sections[name] for name in names.split() if name in sections]:
            body += [f"## {chapter}", *own]
    for text in (sections[name] for name in TRIALS if name in sections):
        title = text.splitlines()[0].removeprefix("### ")
        anchor = re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
        for cells in re.findall(r"^\| (?:&emsp;)*(.*), \*\*missed\*\* \|$", text, re.M):
            missed.append(f"| [{title}](#{anchor}) | {cells} |")
    head = [INTRODUCTION]
    if waiting := [f"`{name}`" for name in TRIALS if name not in sections]:
        head.append(f"These trials have no figures here yet: {', '.join(waiting)}.")
    if missed:
        table = ["| Trial | Figure | Measured | Target |", "|---|---|---|---|", *missed]
        head += ["## Targets that are missed", "\n".join(table)]
    return "\n\n".join(head + body) + "\n"


def written_sections() -> dict[str, str]:
    return sections_of(PAGE.read_text(encoding="utf-8")) if PAGE.exists() else {}


def is_current(name: str) -> bool:
    """Whether the page's figures for this trial come from the code as it is now."""
    commit = re.search(r"at commit (\w+)\.$", written_sections().get(name, ""))
    own_file = f"benchmarks/{name.partition('.')[0]}.py"
    return bool(commit) and not git("diff", "--name-only", commit[1], *MEASURED_CODE, own_file)


def trial_named(name: str):
    module, function = name.split(".")
    return getattr(importlib.import_module(module), function)


def measure(name: str) -> bool:
    """Run one trial and write its section. The result says whether a target was missed."""
    trial, targets, began = trial_named(name), Targets(), time.monotonic()
    commit = git("rev-parse", "--short", "HEAD")
    if git("status", "--porcelain", *MEASURED_CODE, "benchmarks"):
        commit += ", with changes that were not committed"
    print(f"\n{name}", flush=True)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        trial(targets, Path(folder))
    text = section(name, inspect.getdoc(trial), targets, commit, (time.monotonic() - began) / 60)
    PAGE.write_text(page_of(written_sections() | {name: text}), encoding="utf-8")
    return any(row.missed for row in targets.rows)


@click.command(help=__doc__)
@click.argument("names", nargs=-1)
@click.option("--rest", is_flag=True, help="Skip the trials whose figures are of this code.")
def main(names: tuple[str, ...], rest: bool) -> None:
    chosen = []
    for name in names or TRIALS:
        if not (own := [each for each in TRIALS if name in (each, each.partition(".")[0])]):
            raise click.UsageError(f"There is no trial {name}. Choose from {', '.join(TRIALS)}.")
        chosen += [each for each in own if not (rest and is_current(each))]
    if len(chosen) == 1:
        sys.exit(measure(*chosen))
    # Each has a process of its own, so that none inherits another's memory or settings.
    ends = [subprocess.run([sys.executable, __file__, name], check=False) for name in chosen]
    sys.exit(any(each.returncode for each in ends))


if __name__ == "__main__":
    main()
