"""Describes the public interface of whichever kobesim-sched is installed, by using it.

For each release, run this with that release's Python and keep the file:

    python tests/released/describe.py tests/released/VERSION.json
"""

import dataclasses
import inspect
import json
import pkgutil
import sys
import tempfile
from contextlib import chdir
from datetime import date
from pathlib import Path

import click
import numpy as np
from click.testing import CliRunner

from kobesim_sched.cli import main

# Beside the package's `__all__`: the modules and the import paths that the manual names.
MODULES = ["hooks", "queue"]
PATHS = [
    "planning.sequencer:sequence",
    "planning.bound:upper_bound",
    "planning.problem:NightProblem",
    "planning.problem:Placement",
    "planning.scheduler:KobesimScheduler",
    "records:Outcome",
    "study:Fit",
    "study:Forecast",
    "workflow.importing:ImportReport",
]
NIGHT = "--date 2020-12-20"
PRINT_JSON = [
    "targets import stars.csv",
    "targets list",
    "rv import A.csv --instrument X --rv-unit m/s --time-offset 0 --columns 1,2,3",
    "rv import again/A.csv --instrument X --target A --encoding utf-8",
    "rv list A --all",
    "nights import nights.txt",
    f"tonight {NIGHT} --bound",
    f"tonight {NIGHT} --from 01:00 --done B --dry-run --force",
    "nights list",
    f"status {NIGHT}",
    "fit A --period 40 --at 2459210.5 --mass 0.6 --seed 1",
    "fit --file A.csv",
    "forecast A --period 40 --from 2020-12-20",
    f"simulate survey {NIGHT} --days 3 --runs 1 --jobs 1",
]


def resolve(path):
    return pkgutil.resolve_name(f"kobesim_sched{'' if path[0] == ':' else '.'}{path}")


def public_paths():
    import kobesim_sched

    paths = [f":{name}" for name in kobesim_sched.__all__] + PATHS
    for module in MODULES:
        paths += [
            f"{module}:{name}"
            for name, value in vars(resolve(f"{module}:")).items()
            if not name.startswith("_")
            and (
                getattr(value, "__module__", "") == f"kobesim_sched.{module}" or name == "hookimpl"
            )
        ]
    return paths


def members(cls):
    """The public attributes that we, and not a library's base class, give a class."""
    names = set()
    for base in cls.__mro__:
        if base.__module__.startswith("kobesim_sched"):
            names |= {*vars(base), *inspect.get_annotations(base)}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def parameters(call):
    """Each as [name, kind, whether it is required]."""
    try:
        found = inspect.signature(call).parameters.values()
    except (TypeError, ValueError):
        return []
    return [[each.name, each.kind.name, each.default is each.empty] for each in found]


def describe_python():
    described = {}
    for path in public_paths():
        value = resolve(path)
        described[path] = {"parameters": parameters(value), "members": {}}
        if inspect.isclass(value):
            described[path]["members"] = {
                name: parameters(member) if callable(member := getattr(value, name, None)) else None
                for name in members(value)
            }
    return described


def describe_commands(command=main, words=()):
    """For each command, its arguments in order and how each flag takes its values."""
    flags = {
        flag: {
            "values": 0 if option.is_flag else option.nargs,
            "choices": list(getattr(option.type, "choices", [])),
            "repeatable": option.multiple,
            "required": option.required,
        }
        for option in command.params
        if isinstance(option, click.Option)
        for flag in (*option.opts, *option.secondary_opts)
    }
    arguments = [[p.nargs, p.required] for p in command.params if isinstance(p, click.Argument)]
    described = {" ".join(words): {"arguments": arguments, "flags": flags}}
    for name, each in getattr(command, "commands", {}).items():
        described |= describe_commands(each, (*words, name))
    return described


def key_paths(value, prefix=""):
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        return {f"{prefix}.{key}" for key in value}.union(
            *(key_paths(item, f"{prefix}.{key}") for key, item in value.items())
        )
    if isinstance(value, list | tuple):
        return set().union(*(key_paths(item, f"{prefix}[]") for item in value))
    return set()


def describe_results(folder):
    """The keys of every JSON document and Python result, on a small simulated survey."""
    from kobesim_sched import Survey
    from kobesim_sched.simulation.kobe import simulate_kobe
    from kobesim_sched.simulation.paper import simulate_paper

    def run(line):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    with chdir(folder):
        _write_inputs()
        run("init")
        found = {line: json.loads(run(f"{line} --json")) for line in PRINT_JSON}
        found["export"] = json.loads(run(f"export {NIGHT} --format json"))
        survey, night = Survey("."), date(2020, 12, 20)
        fit = survey.study("A").fit(period=40)
        forecast = fit.forecast(night)
        found |= {
            "Survey.velocities": survey.velocities("A"),
            "Survey.nights": survey.nights(),
            "Survey.status": survey.status(night),
            "Survey.close_night": survey.close_night(night, "clear"),
            "Fit.to_dict": fit.to_dict(),
            "Fit.gains": fit.gains([2459210.5]),
            "Forecast.to_dict": forecast.to_dict(),
            "Forecast.candidates": forecast.candidates,
            # What these two commands print, for scenarios small enough to run here.
            "simulate kobe": simulate_kobe(runs=1, jobs=1, stars=2, days=60),
            "simulate paper": simulate_paper(runs=1, jobs=1, masses=(60,)),
        }
    return {name: sorted(key_paths(value)) for name, value in found.items()}


def _write_inputs():
    rng = np.random.default_rng(0)
    bjd = 2458900.5 + np.sort(rng.uniform(0, 290, 40))
    rv = 9 * np.sin(2 * np.pi * bjd / 40) + rng.normal(0, 2, 40)
    Path("again").mkdir()
    for file, offset in (("A.csv", 0), ("again/A.csv", 1)):
        table = np.column_stack([bjd, rv + offset, [2] * 40])
        np.savetxt(file, table, "%.5f", ",", header="bjd,rv,rv_err", comments="")
    stars = ["A,60,40,9,0.6,4000,0.1", "B,90,40,9,,,", "C,120,40,9,,,", "D,90,-80,9,,,"]
    rows = [f"{star},700" for star in stars]
    Path("stars.csv").write_text(
        "\n".join(["name,ra,dec,vmag,mass,teff,luminosity,exposure_s", *rows])
    )
    Path("nights.txt").write_text("date,hours\n2020-12-20,0.3\n2020-12-22,2\n2021-01-05,2\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        parts = {
            "python": describe_python(),
            "commands": describe_commands(),
            "results": describe_results(scratch),
        }
    lines = [
        f"{json.dumps(part)}: {{\n"
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for part, entries in parts.items()
    ]
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n")
