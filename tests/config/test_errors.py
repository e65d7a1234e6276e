"""Bad input names its file, line and key, and a fix."""

import shlex
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simrepro import InputError
from simrepro.config import overrides
from simrepro.config.keys import SECTION_OF, Config, Figure
from simrepro.config.load import bundled, load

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
        ("name: ../up", 1, ["name", "--out"]),
        ("name: C:\\runs", 1, ["name", "--out"]),
        ("schemes: [jiont]", 1, ["Did you mean 'joint'", "--plugin"]),
        ("schemes:\n- {name: joint, pg_steps: 2}", 2, ["'pg_steps' does not apply"]),
        ("schemes:\n- {name: single-w-first, pg_steps: 2}", 2, ["another name"]),
        ("schemes:\n- {name: a, pg_steps: 2}\n- {name: A, pg_steps: 3}", 3, ["Rename"]),
        ("schemes: waterfilling-gradient", 1, ["without_db"]),
        ("sweep: {max_outer: [1, 2]}\nschemes: {name: a, max_outer: 3}", 1, ["both swept"]),
        (CLAIM + "over: joint}", 2, ["does not run 'joint'"]),
        (CLAIM + "over: iterative-w-first, at: {L: 3}}", 2, ["no point with layers=3"]),
        (CLAIM + "over: iterative-w-first}\nsweep: {L: 1..2}", 2, ["Add 'layers'"]),
        (CLAIM + "}", 2, ["lacks 'over'"]),
        ("figures: {x: users}", 1, ["not swept"]),
        ("figures: {overlay: {run: other, x: L}}", 1, ["choose from a 'file'"]),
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
        ('name: "\\U00110000"', 1, ["single quotes"]),
        ("system: {user_gain_db: 3}", 1, ["unknown key", "fig1 --dry-run"]),
        ("system: {layer_pitch_wavelengths: 3}", 1, ["unknown key", "fig1 --dry-run"]),
        ("sweep:\n  L, N: [[1, 4], [2]]", 2, ["1 value for 2 linked keys"]),
        ("sweep:\n  L, N: [1, 4]\n  atoms: 9", 3, ["duplicate key"]),
        ("sweep: {users, antennas: [2, 4]}", 1, ["linked keys need quotes"]),
        ("sweep: {starts: [1, 2]}\nschemes: joint", 1, ["'joint.starts'"]),
        ("sweep: {joint.stars: [1]}\nschemes: joint", 1, ["starts, objective, weights"]),
        ("sweep: {jiont.starts: [1]}\nschemes: joint", 1, ["runs no scheme 'jiont'"]),
        ("schemes: {name: joint, options: {strats: 2}}", 1, ["starts, objective, weights"]),
        ("schemes: {name: joint, starts: 2, options: {starts: 3}}", 1, ["duplicate key"]),
        ("schemes: {name: joint, options: {weights: [1, 2]}}", 1, ["2 weights for 4 users"]),
        ("system: {phase_bits: 2, atom_states: [[0, 0]]}", 1, ["Remove one"]),
        ("system: {atom_states: [0, 90]}", 1, ["[amplitude_db, phase_deg]"]),
        ("system: {atom_states: [[0, 0]], atom_min_amplitude: 0.5}", 1, ["no effect"]),
        ("system: {atom_amplitude_exponent: 2}", 1, ["no effect", "atom_min_amplitude"]),
        ("system: {layer_reflection_db: -10, N: 1600}", 1, ["1,024"]),
        ("system:\n  thickness_wavelengths: 10\n  layer_gap_wavelengths: 1", 2, ["Remove one"]),
        ("system: {user_positions_m: [[0, 9]]}", 1, ["'users: 1'"]),
        ("system: {K: 1, user_positions_m: [[0, -9]]}", 1, ["behind"]),
        ("system: {K: 1, user_positions_m: [[0, 9]], user_radius_m: 3}", 1, ["no effect"]),
        ("sweep: {user_positions_m: [[0, 9]]}", 1, ["cannot be swept"]),
        ("system: {rician_factor: none}", 1, ["rician_factor", "'inf'"]),
        ("system: {rician_factor: inf, csi_error_db: -10}", 1, ["no effect"]),
        ("system: {channels: h.npz, csi_error_db: -10}", 1, ["a channel file does not give"]),
        ("system: {channel_kind: fading}", 1, ["no effect", "no channel file"]),
        ("solver: {precoder: wmmse}\nschemes: joint", 1, ["no effect on joint"]),
        ("figures: {curves: users}", 1, ["not swept"]),
        ("figures: {x: L, curves: L}\nsweep: {L: 1..2}", 1, ["is the x axis"]),
        ("figures: {kind: cost, curves: L}\nsweep: {L: 1..2}", 1, ["has no curves"]),
        ("figures: {y: user_rate_bits}", 1, ["kind: cdf"]),
        ("figures: {x_range: [4, 0]}", 1, ["lower and then the upper"]),
        ("figures: {title: '$\\input{x}$', math: true}", 1, ["\\input", "not among"]),
        ("figures: {title: 'costs $5', math: true}", 1, ["never closed"]),
        (BOMB, 1, ["limit", "aliases"]),
        ("seed: &a [*a]", 1, ["limit"]),
    ],
)
def test_message(text, line, words):
    said = message(text)
    assert said.startswith(f"c.yaml:{line}: "), said
    assert all(word in said for word in words), said


@pytest.mark.parametrize(
    ("system", "words"),
    [
        ("{user_positions_m: [[0, 9]]}", "has 1 position, but a point has 4 users."),
    ],
)
def test_counts_read_rightly_in_the_singular(system, words):
    assert words in message(f"system: {system}")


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


@pytest.mark.parametrize(
    ("edit", "key", "count"),
    [
        ("layers=2,10", "layers", 2),
        ("system.N=4, 9", "atoms", 2),
        ("sweep.power_dbm=1,2,3", "power_dbm", 3),
        ("users=1..3", "users", 3),
        ("users=[1,2]", "users", 2),
        ("joint.starts=1,2", "joint.starts", 2),
    ],
)
def test_a_list_in_another_spelling_gets_a_command_that_works(edit, key, count):
    command = shlex.split(message("schemes: joint", edit).partition("write: ")[2])
    assert command[0] == "--set"
    assert len(load("c.yaml", overrides.from_arguments(command[1:])).sweep[key,]) == count


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("sweep: {step_size: [1, 2]}\nschemes: joint", "'step_size' has no effect on joint"),
        ("sweep: {step_size: [1, 2]}\nschemes: [joint, single-w-first]", "joint: expect a flat"),
        ("schemes: {name: joint, tolerance: 1}", "'tolerance' has no effect on joint"),
        ("solver: {phase_rounding: nearest}", "neither phase_bits"),
        ("system: {wavelength_mm: 10, carrier_ghz: 3}", "wavelength_mm decides"),
        ("system: {layers: 3}\nschemes: digital", "'layers' has no effect on digital"),
        ("system: {channels: h.npz, antenna_gain_db: 3}", "file already holds the path loss"),
        ("sweep:\n  power_dbm: 0:30:5", "write 0:5:30"),
        ("sweep:\n  power_dbm: -20:10:5", "write -20:5:10"),
        ("figures: {kind: cost, y: seconds}", "figures.y has no effect"),
        ("# nothing", "is empty"),
    ],
)
def test_what_once_ran_in_silence_still_runs_with_a_warning(text, said):
    Path("c.yaml").write_text(text)
    heard = []
    load("c.yaml", warn=heard.append)
    assert len(heard) == 1
    assert said in heard[0]


@pytest.mark.parametrize("name", bundled())
def test_no_bundled_config_draws_a_warning(name):
    load(name, warn=pytest.fail)


def test_a_missing_file_offers_a_bundled_config():
    with pytest.raises(InputError, match=r"no such file.*Did you mean 'beyond'"):
        load("beyound")


WORDS = st.sampled_from([*Config.KEYS, *Figure.KEYS, *SECTION_OF, "joint", "1..3"])
TREES = st.recursive(
    st.none() | st.integers(-1, 5) | st.floats() | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=5,
)


@pytest.mark.parametrize("key", Config.KEYS)
@given(tree=TREES)
def test_any_shape_gives_a_config_or_a_message(key, tree):
    try:
        outcome = load({key: tree})
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Config) or outcome.startswith("config: ")


def test_the_ending_that_notepad_adds_is_named():
    Path("first.yaml.txt").write_text("trials: 1", encoding="utf-8")
    with pytest.raises(InputError, match=r"there is first\.yaml\.txt"):
        load("first.yaml")
