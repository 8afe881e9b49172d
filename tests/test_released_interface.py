"""A program written against a release keeps working: released/ says what each one offered."""

import inspect
import json
import re
from pathlib import Path

import pytest
from released import describe

import kobesim_sched
from kobesim_sched import Survey

RELEASES = sorted((Path(__file__).parent / "released").glob("*.json"))


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def released(request):
    return json.loads(request.param.read_text())


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return describe.describe_results(tmp_path_factory.mktemp("released"))


def broken_calls(then, call):
    """What would stop a call that fitted the released parameters from fitting today's."""
    now = describe.parameters(call)
    places = {name: at for at, (name, _, _) in enumerate(now)}
    required = {name for name, kind, needed in now if needed and not kind.startswith("VAR")}
    problems = required - {name for name, _, needed in then if needed}
    for at, (name, kind, _) in enumerate(then):
        if kind.startswith("VAR"):
            kept = any(other == kind for _, other, _ in now)
        elif kind == "KEYWORD_ONLY":
            kept = name in places
        else:
            kept = places.get(name) == at and now[at][1] in (kind, "POSITIONAL_OR_KEYWORD")
        if not kept:
            problems.add(name)
    return problems


def test_the_check_of_parameters_notices_a_break():
    then = describe.parameters(lambda a, b=1, *, c=2: None)
    assert broken_calls(then, lambda a, b=1, d=3, *, c=2, e=4: None) == set()
    assert broken_calls(then, lambda a, d=3, b=1, *, e: None) == {"b", "c", "e"}


def test_every_released_name_and_argument_is_still_there(released):
    for path, then in released["python"].items():
        value = describe.resolve(path)
        assert not broken_calls(then["parameters"], value), path
        for name, parameters in then["members"].items():
            assert name in describe.members(value), (path, name)
            if parameters is not None:
                assert not broken_calls(parameters, getattr(value, name)), (path, name)


def test_every_released_command_and_flag_is_still_there(released):
    today = describe.describe_commands()
    for words, then in released["commands"].items():
        now, had = today[words], len(then["arguments"])
        for (count, needed), (count_now, needed_now) in zip(
            then["arguments"], now["arguments"][:had], strict=True
        ):
            assert count_now in (count, -1), words
            assert needed or not needed_now, words
        assert not any(needed for _, needed in now["arguments"][had:]), words
        for flag, old in then["flags"].items():
            new = now["flags"][flag]
            # A night's logs now add up. One of them is given as before.
            repeatable = old["repeatable"] or flag == "--log"
            assert (new["values"], new["repeatable"]) == (old["values"], repeatable), flag
            assert not new["choices"] or set() < set(old["choices"]) <= set(new["choices"]), flag
        for flag in (flag for flag, new in now["flags"].items() if new["required"]):
            assert then["flags"][flag]["required"], flag


def test_every_released_key_is_still_given(released, results):
    missing = {name: set(keys) - set(results[name]) for name, keys in released["results"].items()}
    assert {name: keys for name, keys in missing.items() if keys} == {}


METHODS = [name for name in describe.members(Survey) if callable(getattr(Survey, name))]


@pytest.mark.parametrize("name", METHODS)
def test_a_method_of_survey_documents_itself_and_its_types_are_exported(name):
    method = getattr(Survey, name)
    signature, text = inspect.signature(method), inspect.getdoc(method)
    for parameter in set(signature.parameters) - {"self"}:
        assert re.search(rf"^    \**{parameter}: ", text, re.MULTILINE), parameter
    returned = signature.return_annotation
    assert returned in (None, "None") or "Returns:" in text
    types = set(re.findall(r"\b[A-Z]\w+", str(returned))) - {"None", "Self", "Path", "Any"}
    for each in types:
        assert each in kobesim_sched.__all__
        assert getattr(kobesim_sched, each).__doc__
