"""survey.toml: its model, its reader and the commented file that `init` writes."""

import codecs
import difflib
import json
import re
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path, PurePath
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, Field, ValidationError, field_validator

from kobesim_sched.errors import KobesimError
from kobesim_sched.forecast.options import ForecastSettings
from kobesim_sched.inference.priors import Priors
from kobesim_sched.names import instrument_key
from kobesim_sched.planning.options import Instrument, QueueSettings, WeatherSettings
from kobesim_sched.planning.season.options import SeasonSettings
from kobesim_sched.sections import Section
from kobesim_sched.signals.options import AnalysisSettings
from kobesim_sched.sky.night import Limits
from kobesim_sched.sky.site import Site

FORMAT_VERSION = 1
_MAX_BYTES = 1_000_000
_Model = TypeVar("_Model", bound=BaseModel)
ZeroPointRule = Literal["auto", "always", "never"]


class PluginSettings(Section):
    required: tuple[str, ...] = ()
    # The tables of options, by the name of the constraint or queue format that reads them.
    constraints: dict[str, dict[str, Any]] = Field(default_factory=dict)
    formats: dict[str, dict[str, Any]] = Field(default_factory=dict)


class DailySettings(Section):
    folders: tuple[Annotated[str, Field(min_length=1)], ...] = ()
    ignore: tuple[str, ...] = ()
    instrument: Annotated[str, Field(min_length=1)] | None = None
    pipeline: Literal["serval", "kobe", "shaq", "sbart", "carmenes"] | None = None
    ledger_copies: Annotated[int, Field(ge=0)] = 5

    @field_validator("ignore")
    @classmethod
    def _name_something(cls, patterns: tuple[str, ...]) -> tuple[str, ...]:
        if not all(PurePath(pattern).parts for pattern in patterns):
            raise ValueError("each must name a file or a folder")
        return patterns


class ZeroPointSettings(Section):
    apply: ZeroPointRule = "auto"
    instruments: dict[str, ZeroPointRule] = Field(default_factory=dict)

    def rule_for(self, instrument: str) -> ZeroPointRule:
        rules = {instrument_key(name): rule for name, rule in self.instruments.items()}
        return rules.get(instrument_key(instrument), self.apply)


class Settings(Section):
    """A survey's settings. Each is a key or a table of survey.toml, whose comments explain them.

    Attributes:
        format_version: The format of the file.
        name: The survey's name, for its queues and pages.
        seed: The seed of the random draws.
        site: The observatory.
        limits: Where and when the telescope may point.
        instrument: The exposure times, the overhead and the rate of slewing.
        queue: The cadence, the priorities, the backups and the format of the queue's file.
        season: What the season's plan may do, and the planets that it expects.
        daily: The pipeline's folders, and how `daily` treats them.
        zero_points: Which instruments have their nightly zero points taken off.
        weather: The chance that a future night is usable.
        analysis: How velocities are averaged and searched, and what counts as a detection.
        forecast: How one star's dates are ranked.
        priors: The priors of a stated model.
        plugins: The plugins that are required, and their options.
    """

    format_version: int = FORMAT_VERSION
    name: str = "survey"
    seed: Annotated[int, Field(ge=0)] = 0
    site: Site
    limits: Limits = Limits()
    instrument: Instrument = Instrument()
    queue: QueueSettings = QueueSettings()
    season: SeasonSettings = SeasonSettings()
    daily: DailySettings = DailySettings()
    zero_points: ZeroPointSettings = ZeroPointSettings()
    weather: WeatherSettings = WeatherSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    forecast: ForecastSettings = ForecastSettings()
    priors: Priors = Priors()
    plugins: PluginSettings = PluginSettings()


def load_settings(path: Path) -> Settings:
    text, values = _read_toml(path)
    version = values.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise KobesimError(
            f"{path} is from a newer release (format {version}); upgrade kobesim-sched."
        )
    return validated(Settings, values, where=str(path), text=text)


def load_priors(path: Path, defaults: Priors) -> Priors:
    """A priors file; what it leaves out stays as in `defaults`."""
    text, values = _read_toml(path)
    if not text.strip():
        raise KobesimError(f"{path} is empty; write the priors in it, or leave --priors out.")
    if set(values) == {"priors"} and isinstance(values["priors"], dict):
        values = values["priors"]
    return validated(Priors, defaults.model_dump() | values, where=str(path), text=text)


def changed(section: _Model, **values: object) -> _Model:
    """A validated copy with these values; those that are None are left as they were."""
    given = {key: value for key, value in values.items() if value is not None}
    return validated(type(section), section.model_dump() | given, where="Among the flags")


def validated(
    model: type[_Model], values: Mapping[str, Any], *, where: str, text: str = ""
) -> _Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A misspelt key is the likeliest cause of whatever else is wrong.
        problem = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
    keys = [str(key) for key in problem["loc"]]
    if line := _line_of(keys, text):
        where += f", line {line}"
    name = ".".join(keys) or "the values"
    if problem["type"] == "extra_forbidden":
        close = difflib.get_close_matches(keys[-1], _all_keys(model.model_json_schema()), n=2)
        moved = keys[-1] in close
        remedy = (
            "it belongs in another table"
            if moved
            else f"did you mean {close[0]}?"
            if close
            else "remove it"
        )
        raise KobesimError(f"{where}: {name} is not a setting; {remedy}")
    if problem["type"] == "missing":
        raise KobesimError(f"{where}: {name} is missing; add it.")
    given = "" if isinstance(problem["input"], dict) else f" = {problem['input']!r}"
    message = problem["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if problem["type"].startswith("date_"):
        message = "it should be a date, such as 2027-12-31"
    raise KobesimError(f"{where}: {name}{given}: {message}.")


def _all_keys(schema: dict[str, Any]) -> set[str]:
    tables = [schema, *schema.get("$defs", {}).values()]
    return {key for table in tables for key in table.get("properties", ())}


def _line_of(keys: list[str], text: str) -> int | None:
    """The line of the deepest of these nested keys that the file spells out."""
    found, lines = None, text.splitlines()
    for key in keys:
        pattern = re.compile(rf"^[^#]*?(?<![\w-]){re.escape(key)}[\"']?\s*[=\].]")
        start = (found or 1) - 1
        found = next(
            (n for n, line in enumerate(lines[start:], start + 1) if pattern.match(line)), found
        )
    return found


def _read_toml(path: Path) -> tuple[str, dict[str, Any]]:
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise KobesimError(f"Cannot read {path}: {error.strerror}; check the path.") from error
    if len(raw) > _MAX_BYTES:
        raise KobesimError(f"{path} is over 1 MB, too large for settings; check the path.")
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = raw.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        # An editor on Windows; only names and comments can differ.
        text = raw.decode("cp1252", errors="replace")
    text = re.sub(r"\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    try:
        return text, tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise KobesimError(f"{path} is not valid TOML: {error}; mend that line.") from error


def settings_text(settings: Settings) -> str:
    """The template with these values filled in; a key with no value stays a comment."""
    values = settings.model_dump(mode="json")
    template = resources.files("kobesim_sched").joinpath("survey.toml").read_text(encoding="utf-8")
    lines, table = [], values
    for line in template.splitlines():
        if header := re.fullmatch(r"\[(\w+)\]", line):
            table = values[header[1]]
        elif entry := re.fullmatch(r"(\w+) = \?(.*?)(?:  (# .*))?", line):
            key, example, comment = entry.groups()
            unset = table[key] is None
            line = f"# {key} = {example}" if unset else f"{key} = {_toml_value(table[key])}"
            line = f"{line:<33} {comment or ''}".rstrip()
        lines.append(line)
    return "\n".join(lines) + "\n"


def _toml_value(value: object) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{json.dumps(k) if not k.isidentifier() else k} = {_toml_value(v)}"
            for k, v in value.items()
            if v is not None
        )
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
