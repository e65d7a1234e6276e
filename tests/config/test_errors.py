"""Bad input names its file, line and key, and a fix."""

from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simrepro import InputError
from simrepro.config import overrides
from simrepro.config.keys import SECTION_OF, Config, Figure
from simrepro.config.load import load

CLAIM = "claims:\n- {scheme: single-w-first, gain_percent: 5, "
BOMB = "x-0: &a0 [1, 1]\n" + "".join(f"x-{i}: &a{i} [{f'*a{i - 1}, ' * 9}]\n" for i in range(1, 12))


def message(text, *edits):
    Path("c.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(InputError) as caught:
        load("c.yaml", overrides.from_arguments(edits))
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("system:\n  layer: 3", 2, ["'layer'", "Did you mean 'layers'"]),
        ("seed: 1\nlayers: 3", 2, ["under 'system'"]),
        ("seed: 1\nseed: 2", 2, ["duplicate key 'seed'", "c.yaml:1"]),
        ("system:\n  L: 1\n  layers: 2", 3, ["duplicate key"]),
        ("system:\n\tlayers: 3", 2, ["tab", "spaces"]),
        ("system:\n  atoms: 50", 2, ["system.atoms", "49 or 64", "10x5"]),
        ("system:\n  power_dbm: 30,5", 2, ["power_dbm", "decimal point"]),
        ("system: {power_dbm: 30,5}", 1, ["decimal point"]),
        ("sweep:\n  power_dbm: [0,5, 1,5]", 2, ["power_dbm", "decimal comma"]),
        ("system:\n  power_dbm: .nan", 2, ["power_dbm", "finite"]),
        ("system:\n  power_dbm: 1e999", 2, ["finite"]),
        ("trials: -1", 1, ["trials", "from 1"]),
        ("trials: true", 1, ["trials", "number"]),
        ("trials: 2.5", 1, ["whole"]),
        ("trials: 1.000", 1, ["1 or 1000"]),
        ("trials:", 1, ["no value"]),
        ("system:\n  layers: 1:10", 2, ["under 'sweep'"]),
        ("system:\n  layers: [1, 2]", 2, ["under 'sweep'"]),
        ("system:\n  layers:3", 2, ["space after each colon"]),
        ("sweep:\n  layers: 5..1", 2, ["empty"]),
        ("sweep:\n  layers: []", 2, ["no values"]),
        ("sweep:\n  layers:\n  - 1\n  - 0", 4, ["sweep.layers"]),
        ("sweep:\n  architecture: [with_db, without_db]\n  users: [4, 3]", 3, ["3 users"]),
        ("name: ../up", 1, ["name", "--out"]),
        ("name: C:\\runs", 1, ["name", "--out"]),
        ("schemes: [jiont]", 1, ["Did you mean 'joint'", "--plugin"]),
        ("schemes:\n- {name: joint, pg_steps: 2}", 2, ["'pg_steps' does not apply"]),
        ("schemes:\n- {name: single-w-first, pg_steps: 2}", 2, ["name of its own"]),
        ("schemes:\n- {name: a, pg_steps: 2}\n- {name: A, pg_steps: 3}", 3, ["Rename"]),
        ("schemes: waterfilling-gradient", 1, ["without_db"]),
        ("sweep: {max_outer: [1, 2]}\nschemes: {name: a, max_outer: 3}", 1, ["both swept"]),
        (CLAIM + "over: joint}", 2, ["does not run 'joint'"]),
        (CLAIM + "over: iterative-w-first, at: {L: 3}}", 2, ["no point with layers=3"]),
        (CLAIM + "over: iterative-w-first}\nsweep: {L: 1..2}", 2, ["Add 'layers'"]),
        (CLAIM + "}", 2, ["lacks 'over'"]),
        ("figures: {x: users}", 1, ["not swept"]),
        ("figures: {y: rate}", 1, ["asr_bits"]),
        ("seed: !!python/object/apply:os.getpid []", 1, ["a config is data"]),
        ("seed: [1", 1, ["not valid YAML"]),
        (b"seed: 1\nname: caf\xe9", 2, ["UTF-8"]),
        (b"PK\x03\x04\xff", 1, ["not text"]),
        ("system:\n  atoms: 10000", 2, ["4,096"]),
        ("system: {L: 1000, N: 4096, K: 200}", 1, ["limit"]),
        ("sweep:\n  power_dbm: 0:1e-9:30", 2, ["limit"]),
        ("sweep: {L: 1..1000, K: 1..200, Nt: 1..200}", 1, ["limit"]),
        ("trials: 1e7", 1, ["limit"]),
        (BOMB, 1, ["limit", "aliases"]),
        ("seed: &a [*a]", 1, ["limit"]),
    ],
)
def test_message(text, line, words):
    said = message(text)
    assert said.startswith(f"c.yaml:{line}: "), said
    assert all(word in said for word in words), said


def test_size_and_depth_limits():
    assert "limit" in message("#" * 300_000)
    assert "limit" in message("[" * 5000)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ("layers=3", "--set sweep.layers="),
        ("layers", "KEY=VALUE"),
        ("userz=3", "Did you mean 'users'"),
        ("solver.users=3", "under 'system'"),
        ("atoms=50", "square"),
    ],
)
def test_set(edit, words):
    said = message("sweep: {layers: 1..2}", edit)
    assert said.startswith(f"--set {edit}: ")
    assert words in said


def test_a_missing_file_offers_a_bundled_config():
    with pytest.raises(InputError, match=r"no such file.*Did you mean 'beyond'"):
        load("beyound")


WORDS = st.sampled_from([*Config.model_fields, *Figure.model_fields, *SECTION_OF, "joint", "1..3"])
TREES = st.recursive(
    st.none() | st.integers(-1, 5) | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=5,
)


@pytest.mark.parametrize("key", Config.model_fields)
@given(tree=TREES)
def test_any_shape_gives_a_config_or_a_message(key, tree):
    try:
        outcome = load({key: tree})
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Config) or outcome.startswith("config: ")
