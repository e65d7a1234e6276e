"""Untidy input that must give the same config as a tidy file."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simrepro.config import overrides
from simrepro.config.load import bundled, dump, load

TIDY = """\
name: a  # Café, 10 µs
trials: 100
system:
  architecture: without_db
  layers: 10
  noise_dbm: -104
solver:
  tolerance: 0.000001
  max_outer: 100000
sweep:
  atoms: [25, 49]
  power_dbm: [0, 5, 10]
schemes: [iterative-w-first]
"""


def loaded(text, *edits, encoding="utf-8"):
    path = Path("my configs é/a.yaml")
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return load(path, overrides.from_arguments(edits))


@pytest.mark.parametrize(
    ("tidy", "typed"),
    [
        ("0.000001", "1e-6"),
        ("0.000001", "1E−06"),
        ("100000", "1.0e5"),
        ("100000", "100_000"),
        ("trials: 100", "trials: 100.0"),
        ("trials: 100", 'Trials: "100"'),
        ("layers: 10", "L: 010"),
        ("layers: 10", "layers: 10\n  K: 4\n  Nt: '4'"),
        ("layers: 10", "<<: [&a {layers: 10}, {layers: 3}]"),
        ("layers: 10", "<<: {layers: 3}\n  layers: 10"),
        ("system:", "x-base: &base {users: 4}\nsystem:\n  <<: *base"),
        ("-104", "−104.0"),
        ("-104", "–104 \t"),
        ("noise_dbm", "Noise-dBm"),
        ("without_db", "SIMwoDB"),
        ("without_db", "Without-DB"),
        ("atoms: [25, 49]", "N: [5x5, 7×7, 49.0, 25]"),
        ("[0, 5, 10]", "0:5:10"),
        ("[0, 5, 10]", "[0,5,10]"),
        ("[0, 5, 10]", "[-0.0, 5:5:12]"),
        ("[iterative-w-first]", "Iterative_W_First"),
        ("[iterative-w-first]", "[{name: iterative-w-first}, iterative-w-first]"),
        ("name: a", "claims:\nfigures: ~\nvariations: {}\nname: a"),
        ("name: a", ""),
        ("\n", "\r\n"),
        (": ", ":\xa0"),
    ],
)
def test_spelling(tidy, typed):
    assert tidy in TIDY
    assert dump(loaded(TIDY.replace(tidy, typed))) == dump(loaded(TIDY))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encoding(encoding):
    assert loaded(TIDY, encoding=encoding) == loaded(TIDY)


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("1..3", [1, 2, 3]),
        ("1:10", list(range(1, 11))),
        ("[1:3, 7]", [1, 2, 3, 7]),
        ("0:0.1:0.3", [0, 0.1, 0.2, 0.3]),
        ("10:-5:−5", [10, 5, 0, -5]),
        ("7", [7]),
    ],
)
def test_ranges_in_files_and_in_set(typed, values):
    axes = {("power_dbm",): [(value,) for value in values]}
    assert loaded(f"sweep:\n  power_dbm: {typed}").sweep == axes
    assert loaded("", f"sweep.power_dbm={typed}").sweep == axes


def test_set_reaches_every_section():
    config = loaded(TIDY, "L=010", "solver.tolerance=1e-3", "seed=7", "schemes=[joint]")
    assert (config.system.layers, config.solver.tolerance, config.seed) == (10, 1e-3, 7)
    assert [scheme.name for scheme in config.schemes] == ["joint"]


def test_an_empty_file_is_the_paper():
    config = loaded("# nothing\n")
    assert (config.trials, config.system.atoms, len(config.schemes)) == (100, 49, 4)


@pytest.mark.parametrize("name", bundled())
def test_resolved_configs_load_as_themselves(name):
    config = load(name)
    assert loaded(dump(config)) == config


@given(st.text(st.characters(categories=("L", "N", "P", "S")), min_size=1, max_size=12))
def test_any_label_survives_the_resolved_config(label):
    config = load({"schemes": [{"name": "v", "pg_steps": 2, "label": label}]})
    assert loaded(dump(config)).schemes[0].label == label
