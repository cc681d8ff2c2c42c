"""A program written against a release keeps working: nothing of `released.json` may go or change."""

import json
from pathlib import Path

import pytest

from tests import released
from tests.clipgauge.study import write_inputs

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(before, now):
    """The parameters on which a call that was written for `before` would now fail, or mean another thing."""
    old, new = ({name: rest for name, *rest in side} for side in (before, now))
    found = [name for name in old if name not in new and not name.startswith("_")]
    found += [name for name in old if name in new and old[name][1] not in ("required", new[name][1])]
    found += [
        name
        for name, (kind, default) in new.items()
        if name not in old and default == "required" and not kind.startswith("VAR")
    ]
    places = [[name for name, kind, _ in side if kind in BY_POSITION] for side in (before, now)]
    return found + [name for at, name in enumerate(places[0]) if places[1][at : at + 1] != [name]]


def test_a_changed_signature_is_noticed():
    before = released.parameters(lambda a, b=1, *, c=2: None)
    assert breaks(before, released.parameters(lambda a, b=1, d=0, *, c=2, e=3: None)) == []
    assert breaks(before, released.parameters(lambda a, *, b=1, c=3, e: None)) == ["c", "e", "b"]


def test_names_and_signatures_stay():
    now = released.library()
    assert [name for name in RELEASED["library"] if name not in now] == []
    broken = {name: breaks(old, now[name]) for name, old in RELEASED["library"].items() if old is not None}
    assert {name: found for name, found in broken.items() if found} == {}


def test_flags_stay():
    now = released.flags()
    assert {flag: now.get(flag) for flag in RELEASED["flags"]} == RELEASED["flags"]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    write_inputs(folder)
    return folder


@pytest.mark.parametrize("run", RELEASED["outputs"])
def test_output_keys_stay(run, inputs, monkeypatch):
    monkeypatch.chdir(inputs)
    now, before = released.output_keys(released.RUNS[run]), RELEASED["outputs"][run]
    assert [key for form in before for key in before[form] if key not in now[form]] == []
