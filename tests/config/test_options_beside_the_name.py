"""Any scheme's options may stand beside its name."""

import pytest

import simrepro
from simrepro.api.planning import declared_schemes
from simrepro.config import overrides
from simrepro.config.load import load


def mine(problem, *, share=1.0, k=1, layers=0, tolerance=0.1, label="a"):
    return problem.theta0, problem.W0


def read(*edits, **keys):
    said = []
    config = {"schemes": [{"name": "mine", **keys}]}
    changes = overrides.from_arguments(edits)
    (scheme,) = load(config, changes, declared_schemes(mine), said.append).schemes
    return scheme, said


@pytest.mark.parametrize("option", ["share", "k", "layers"])
def test_both_places_give_the_same_scheme(option):
    beside, said = read(**{option: 3})
    assert beside.options == {option: 3}
    assert beside.options == read(options={option: 3})[0].options
    assert not said


def test_set_replaces_an_option_beside_the_name_and_keeps_the_other_keys():
    scheme, _ = read("mine.share=0.25", "mine.label=b", share=0.5, k=2, label="Mine")
    assert scheme.options == {"share": 0.25, "k": 2, "label": "b"}
    assert scheme.label == "Mine"


@pytest.mark.parametrize("key", ["tolerance", "label"])
def test_a_key_of_the_entry_does_not_set_an_option_in_silence(key):
    scheme, said = read(**{key: 0.5})
    assert not scheme.options
    assert any("write it under 'options'" in warning for warning in said)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"shar": 1}, "Did you mean 'share'"),
        ({"colr": "red"}, "Did you mean 'color'"),
        ({"atoms": 4}, "belongs under 'system'"),
        ({"share": 1, "options": {"share": 2}}, "duplicate key 'share'"),
    ],
)
def test_a_wrong_key_is_refused(keys, message):
    with pytest.raises(simrepro.InputError, match=message):
        read(**keys)


def test_without_its_plugin_the_entry_is_refused():
    with pytest.raises(simrepro.InputError, match="plugin"):
        load({"schemes": [{"name": "other", "share": 0.5}]})
