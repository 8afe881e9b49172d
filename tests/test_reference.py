"""The reference is up to date, and what it is made from leaves nothing unexplained."""

import dataclasses
import inspect
import re

import click
import pydantic
import pytest
import reference
from click.testing import CliRunner
from reference import Docstring

from kobesim_sched.cli import main
from kobesim_sched.results import Result

CLASSES = reference.public_classes()
CALLS = {
    f"{cls.__name__}.{name}": method
    for cls in CLASSES
    for name, method in reference.methods(cls).items()
} | {hook.__name__: hook for hook in reference.public_hooks()}


def test_the_reference_is_up_to_date():
    current = reference.PAGE.read_text(encoding="utf-8") == reference.page()
    assert current, "docs/reference.md is behind the help or the docstrings; run `make docs`"


def test_every_command_and_option_has_help():
    commands = reference.commands()
    assert "kobesim-sched rv import" in commands
    bare = [name for name, command in commands.items() if not command.help]
    bare += [
        f"{name} {option.opts[0]}"
        for name, command in commands.items()
        for option in command.params
        if isinstance(option, click.Option) and not option.help
    ]
    assert bare == []


def faults(function):
    doc, signature = Docstring.of(function), inspect.signature(function)
    names = {each.name for each in reference.parameters(function)}
    found = sorted(names ^ set(doc.entries("Args")))
    if signature.return_annotation not in (None, "None") and "Returns" not in doc.sections:
        found.append("Returns")
    return found if doc.text else [*found, "summary"]


def test_every_public_call_documents_its_parameters_and_its_result():
    assert {"Survey.tonight", "Survey.create", "Fit.forecast", "kobesim_sites"} <= set(CALLS)
    assert {name: faults(call) for name, call in CALLS.items() if faults(call)} == {}


def test_a_docstring_that_is_behind_its_function_is_caught():
    def renamed(period_d, mass) -> float:
        """Do something.

        Args:
            period: In days.
            mass: In Suns.
        """

    assert faults(renamed) == ["period", "period_d", "Returns"]


def fields(cls):
    if issubclass(cls, Result):
        return set(cls._fields)
    if issubclass(cls, pydantic.BaseModel):
        return set(cls.model_fields)
    if dataclasses.is_dataclass(cls):
        return {field.name for field in dataclasses.fields(cls) if field.name[0] != "_"}
    if issubclass(cls, Exception):
        return set()
    return {each.name for each in reference.parameters(cls.__init__)}


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_every_public_class_documents_its_fields(cls):
    docs = [Docstring.of(each) for each in reference.own_ancestors(cls)]
    named = {name for doc in docs for part in ("Args", "Attributes") for name in doc.entries(part)}
    assert docs[0].text
    if "`_interval`" in docs[0].text:  # one sentence explains all such fields
        named |= {f"{name}_interval" for name in named}
    assert fields(cls) - named == set()
    assert all(reference.properties(cls).values())


def test_the_help_lists_every_command_and_the_daily_ones_first():
    listed = re.findall(r"^  (\w+)  ", CliRunner().invoke(main, ["--help"]).output, re.MULTILINE)
    assert sorted(listed) == sorted(main.commands) and listed[:2] == ["daily", "tonight"]
