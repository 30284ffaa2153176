"""What release 0.1.0 documents is still there. The fixture describes that release, so it is never edited.

Anything may be added: names and flags freely, arguments with a default and table columns after the released ones.
"""

import dataclasses
import inspect
import json
import pkgutil

import pytest
import typer

import pocketeeg
from pocketeeg.cli import app
from pocketeeg.sim.synthetic import synthetic_eeg
from tests.support import ROOT

RELEASED = json.loads((ROOT / "tests/fixtures/interface_v1.json").read_text())


def arguments(function):
    """As in a signature, without the annotations."""
    parameters = inspect.signature(function).parameters.values()
    return [
        {
            "name": each.name,
            "kind": each.kind.name,
            "default": None if each.default is each.empty else repr(each.default),
        }
        for each in parameters
    ]


def attributes(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    inherited = {*dir(tuple), *dir(dict), *dir(Exception)}
    return sorted(name for name in {*dir(kind), *fields} - inherited if not name.startswith("_"))


def describe_name(path):
    thing = pkgutil.resolve_name(path)
    if not inspect.isclass(thing):
        return {"arguments": arguments(thing)} if callable(thing) else {}
    if issubclass(thing, BaseException):
        return {}
    methods = {name: member for name in attributes(thing) if inspect.isroutine(member := getattr(thing, name, None))}
    return {
        "arguments": arguments(thing),
        "attributes": attributes(thing),
        "methods": {name: arguments(method) for name, method in methods.items()},
    }


def describe_commands():
    """For each command, its flags and positional arguments, and whether each must be given."""
    commands = typer.main.get_command(app).commands
    return {
        name: {flag: each.required for each in command.params for flag in each.opts}
        for name, command in commands.items()
    }


def describe_results(names):
    whole = synthetic_eeg()
    recording = pocketeeg.Recording.from_array(whole.data(0, 20)[:4], whole.rate_hz, whole.channels[:4])
    return {
        name: {
            "tables": {table: list(columns) for table, columns in result.tables.items()},
            "summary": list(result.summary),
            "value": attributes(type(result.value)) if dataclasses.is_dataclass(result.value) else [],
        }
        for name, result in pocketeeg.analyze(recording, names).items()
    }


def assert_takes_the_same_calls(now, released):
    positional = [each for each in released if each["kind"] != "KEYWORD_ONLY"]
    assert now[: len(positional)] == positional
    assert [each for each in released if each not in now] == []
    added = [each for each in now if each not in released and not each["kind"].startswith("VAR_")]
    assert [each for each in added if each["default"] is None] == []


@pytest.mark.parametrize("path", RELEASED["names"])
def test_a_name_imports_and_takes_its_arguments(path):
    now, released = describe_name(path), RELEASED["names"][path]
    if "arguments" in released:
        assert_takes_the_same_calls(now["arguments"], released["arguments"])
    assert set(released.get("attributes", ())) <= set(now.get("attributes", ()))
    for name, method in released.get("methods", {}).items():
        assert_takes_the_same_calls(now["methods"][name], method)


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_flags_and_needs_no_more(command):
    now, released = describe_commands()[command], RELEASED["commands"][command]
    assert set(released) <= set(now)
    assert [flag for flag, required in now.items() if required and not released.get(flag)] == []


@pytest.mark.parametrize("name", RELEASED["results"])
def test_an_analysis_keeps_its_columns_in_order_and_its_summary(name):
    now, released = describe_results([name])[name], RELEASED["results"][name]
    for table, columns in released["tables"].items():
        assert now["tables"][table][: len(columns)] == columns
    assert set(released["summary"]) <= set(now["summary"])
    assert set(released["value"]) <= set(now["value"])
