"""Writes docs/reference.md from the commands' help and the public API's docstrings."""

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from types import FunctionType

import click

import kobesim_sched
from kobesim_sched import hooks, queue
from kobesim_sched.cli import main as program

PAGE = Path(__file__).resolve().parents[1] / "reference.md"
PROGRAM = "kobesim-sched"
LEADING_CLASSES = ("Survey", "Study", "Fit", "Forecast", "KobesimScheduler")
INTRODUCTION = """\
# Reference

This page lists every command and every public class. `make docs` writes it from the commands' help
and the docstrings, so change those and not this file. If you are new, begin with the
[walkthrough](walkthrough.md) or with [Python and astroplan](python.md).
"""


@dataclass(frozen=True)
class Docstring:
    """A docstring in Google's style: some text, and then sections such as `Args:`."""

    text: str
    sections: dict[str, str]

    @classmethod
    def of(cls, thing: object) -> "Docstring":
        own = inspect.cleandoc(thing.__doc__ or "")
        text, *rest = re.split(r"^(Args|Attributes|Returns|Raises):\n", own, flags=re.M)
        bodies = (textwrap.dedent(body).strip() for body in rest[1::2])
        return cls(text.strip(), dict(zip(rest[::2], bodies, strict=True)))

    def entries(self, section: str) -> dict[str, str]:
        """The `name: meaning` lines of a section."""
        parts = re.split(r"^\*{0,2}([\w.]+): ", self.sections.get(section, ""), flags=re.M)
        return dict(zip(parts[1::2], map(one_line, parts[2::2]), strict=True))


def one_line(text: str) -> str:
    return " ".join(text.split())


def commands(command: click.Command = program, name: str = PROGRAM) -> dict[str, click.Command]:
    """This command and all those under it, by what a user types."""
    found = {name: command}
    for word, each in getattr(command, "commands", {}).items():
        found |= commands(each, f"{name} {word}")
    return found


def own_ancestors(cls: type) -> list[type]:
    """The class and those of its bases that belong to this package."""
    return [each for each in cls.__mro__ if each.__module__.startswith("kobesim_sched")]


def defined_in(module: object, kind: Callable[[object], bool]) -> list:
    return [
        each
        for name, each in vars(module).items()
        if kind(each) and each.__module__ == module.__name__ and not name.startswith("_")
    ]


def public_classes() -> list[type]:
    exported = [getattr(kobesim_sched, name) for name in kobesim_sched.__all__]
    others = [*defined_in(queue, inspect.isclass), *defined_in(hooks, inspect.isclass)]
    by_name = {each.__name__: each for each in (*exported, *others)}
    return [by_name[name] for name in dict.fromkeys((*LEADING_CLASSES, *sorted(by_name)))]


def public_hooks() -> list[Callable]:
    return defined_in(hooks, inspect.isfunction)


def members(cls: type, kind: type | tuple[type, ...]) -> dict[str, object]:
    return {
        name: each
        for ancestor in own_ancestors(cls)
        for name, each in vars(ancestor).items()
        if isinstance(each, kind) and not name.startswith("_")
    }


def methods(cls: type) -> dict[str, Callable]:
    return {name: getattr(cls, name) for name in members(cls, (FunctionType, classmethod))}


def properties(cls: type) -> dict[str, str]:
    return {name: one_line(each.__doc__ or "") for name, each in members(cls, property).items()}


def parameters(function: Callable) -> list[inspect.Parameter]:
    return [each for each in inspect.signature(function).parameters.values() if each.name != "self"]


def call(name: str, function: Callable) -> str:
    """The signature as the source spells it, which no library's version can change."""
    source = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0]
    source.args.args = [each for each in source.args.args if each.arg not in ("self", "cls")]
    for node in ast.walk(source):
        for part in ("annotation", "returns"):
            if isinstance(quoted := getattr(node, part, None), ast.Constant):
                setattr(node, part, ast.Name(str(quoted.value)))
    result = "" if source.name == "__init__" else f" -> {ast.unparse(source.returns)}"
    signature = f"{name}({ast.unparse(source.args)}){result}".replace("=", " = ")
    # A line may end only between two parameters.
    unbroken = re.sub(r" (?!\w+: )", "\0", signature)
    lines = textwrap.fill(unbroken, 100, subsequent_indent="    ", break_long_words=False)
    return "```text\n" + lines.replace("\0", " ") + "\n```"


def listed(title: str, entries: dict[str, str]) -> Iterator[str]:
    if entries:
        yield f"{title}:"
        yield "\n".join(f"- `{name}`: {meaning}" for name, meaning in entries.items())


def described(thing: object, more_attributes: dict[str, str] | None = None) -> Iterator[str]:
    doc = Docstring.of(thing)
    yield doc.text
    yield from listed("Parameters", doc.entries("Args"))
    yield from listed("Attributes", doc.entries("Attributes") | (more_attributes or {}))
    if "Returns" in doc.sections:
        yield f"Returns: {one_line(doc.sections['Returns'])}"
    yield from listed("Raises", doc.entries("Raises"))


def command_section(name: str, command: click.Command) -> Iterator[str]:
    context = click.Context(command, info_name=name)
    yield f"### {name.removeprefix(PROGRAM + ' ')}"
    yield f"```text\n{' '.join([name, *command.collect_usage_pieces(context)])}\n```"
    yield inspect.cleandoc(command.help or "")
    options = [each for each in command.params if isinstance(each, click.Option)]
    records = filter(None, (option.get_help_record(context) for option in options))
    rows = [(f"`{flags}`", one_line(meaning)) for flags, meaning in records]
    if rows:
        cells = ([cell.replace("|", r"\|") for cell in row] for row in rows)
        yield "| Option | Meaning |\n|---|---|\n" + "\n".join(f"| {a} | {b} |" for a, b in cells)


def class_section(cls: type) -> Iterator[str]:
    name = cls.__name__
    yield f"### {name}"
    if name not in kobesim_sched.__all__:
        yield f"Import it from `{cls.__module__}`."
    if name in ("Survey", "KobesimScheduler"):
        yield call(name, cls.__init__)
    yield from described(cls, properties(cls))
    for base in own_ancestors(cls)[1:2]:
        if base in public_classes():
            yield f"It also has everything that [`{base.__name__}`](#{anchor(base.__name__)}) has."
    for method_name, method in methods(cls).items():
        yield f"#### {name}.{method_name}"
        yield call(f"{name}.{method_name}", method)
        yield from described(method)


def anchor(heading: str) -> str:
    """The name by which a link reaches a heading, as GitHub makes it."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def paragraphs() -> Iterator[str]:
    yield INTRODUCTION.strip()
    yield "It has three parts: [Commands](#commands), [Classes](#classes) and [Hooks](#hooks)."
    yield "## Commands"
    for name, command in commands().items():
        yield from command_section(name, command)
    yield "## Classes"
    yield "Import these from `kobesim_sched`. The main ones come first, and the rest by name."
    for cls in public_classes():
        yield from class_section(cls)
    yield "## Hooks"
    yield Docstring.of(hooks).text + " [Plugins](plugins.md) has an example."
    for hook in public_hooks():
        yield f"### {hook.__name__}"
        yield call(hook.__name__, hook)
        yield from described(hook)


def page() -> str:
    return "\n\n".join(filter(None, paragraphs())) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
