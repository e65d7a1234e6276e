"""A scheme with its own `system` runs as it would in a run on that hardware."""

import json
from pathlib import Path

import numpy as np
import pytest
from figure_helpers import legend, only_figure, tick_labels
from helpers import numbers, read_csv

import simrepro
from simrepro.api import dry_run, table
from simrepro.api.planning import checked_plan
from simrepro.config.keys import DEFAULTS, System
from simrepro.config.load import dump, load, load_stored
from simrepro.config.overrides import from_arguments
from simrepro.config.setups import setups_of
from simrepro.jobs import advice
from simrepro.jobs.identity import Digests, all_series
from simrepro.jobs.job import run_job
from simrepro.jobs.plan import make_plan

SYSTEM = {"layers": 2, "atoms": 9, "antenna_gap_wavelengths": 1, "thickness_wavelengths": 2}


def config(system, *, base="joint", on=None, **keys):
    schemes = ["joint", {"name": "other", "base": base, "system": system}]
    return {"trials": 2, "system": SYSTEM | (on or {}), "schemes": schemes} | keys


def of(rows, scheme="other"):
    return [row for row in rows if row["scheme"] == scheme]


@pytest.mark.parametrize(
    ("base", "system"),
    [
        ("joint", {"layers": 1}),
        ("joint", {"users": 6, "atoms": "4x3"}),
        ("single-w-first", {"phase_bits": 1, "csi_error_db": -10}),
        ("joint", {"architecture": "without_db", "layer_reflection_db": -15}),
        ("joint", {"atom_states": [[0, 0], [-1, 170]], "power_dbm": 50}),
        ("digital", {"antennas": "3x3"}),
        ("joint", {"channels": "H.npy"}),
    ],
)
def test_its_rows_are_those_of_a_run_on_that_hardware(run, base, system):
    np.save("H.npy", simrepro.training_channels(2, atoms=9))
    done = run(config(system, base=base))
    entry = {"name": "other", "base": base}
    run({"trials": 2, "system": SYSTEM | system, "schemes": [entry]}, "alone")
    for together, alone in zip(of(numbers("out")), numbers("alone"), strict=True):
        assert alone.items() <= together.items()
        assert system.keys() <= together.keys()
        arrays = simrepro.replay(done, together["job"])
        assert arrays["asr_bits"] == float(together["asr_bits"])
    assert run("out/config.yaml").solved == 0


def test_the_other_schemes_keep_their_rows_when_it_joins(run):
    run({"trials": 2, "system": SYSTEM, "schemes": ["joint"]})
    assert run(config({"noise_dbm": -90})).solved == 2
    noise = {(row["scheme"], row["noise_dbm"]) for row in read_csv("out/trials.csv")}
    assert noise == {("joint", "-104.0"), ("other", "-90.0")}
    edited = run(config({"noise_dbm": -80}))
    assert (edited.solved, {row["noise_dbm"] for row in of(edited.trials)}) == (2, {-80})


def test_a_fixed_swept_key_is_solved_once_and_drawn_level(run):
    claims = [{"at": {"layers": 3}, "scheme": "joint", "over": "other", "gain_percent": 10}]
    keys = {"sweep": {"layers": [1, 2, 3]}, "claims": claims, "quantities": {"count": "L * N"}}
    done = run(config({"layers": 1}, **keys))
    assert done.solved == 8
    assert {row["layers"] for row in of(done.trials)} == {1}
    ours, level = of(done.summary, "joint"), of(done.summary)
    assert [(row["layers"], row["mean_count"]) for row in level] == [(1, 9), (2, 9), (3, 9)]
    assert level[0]["gain_percent"] == 0
    gain = 100 * (ours[2]["mean_asr_bits"] / level[2]["mean_asr_bits"] - 1)
    assert done.claims[0]["measured_percent"] == pytest.approx(gain)
    assert table(done, "text", by_scheme=True).count(f"{level[0]['mean_asr_bits']:.2f}") == 4
    drawn = [line.get_xydata().tolist() for line in only_figure(done).axes[0].lines]
    assert [[layers, level[0]["mean_asr_bits"]] for layers in (1, 2, 3)] in drawn


def test_a_convergence_figure_selects_by_the_point_of_the_sweep(run):
    figures = [{"kind": "convergence", "at": {"layers": 3}}]
    run(config({"layers": 1}, sweep={"layers": [2, 3]}, figures=figures))
    assert {row["scheme"] for row in read_csv("out/traces.csv")} == {"joint", "other"}


def test_rounding_and_its_mark_follow_the_schemes_atoms(run):
    done = run(config({"phase_bits": "continuous"}, on={"phase_bits": 1}))
    assert [row["added_by_runner"] for row in done.summary] == ["search", ""]


def test_a_users_scheme_sees_its_system(run):
    def mine(problem):
        problem.report(seen=problem.system["csi_error_db"])
        return problem.theta0, problem.W0

    done = run(config({"csi_error_db": -7}, base="mine"), plugins=mine)
    assert {row["seen"] for row in of(done.trials)} == {-7}


@pytest.mark.parametrize(
    "wrong",
    [
        "layer: 1",
        "layers: 0",
        "tolerance: 1",
        "atoms: 50",
        "phase_bits: 1, atom_states: [[0, 0]]",
        "atom_amplitude_exponent: 2",
        "user_positions_m: [[0, 50]]",
    ],
)
def test_a_wrong_key_gets_the_error_that_it_gets_under_system(wrong):
    def error(text):
        Path("c.yaml").write_text(f"trials: 1\n{text}\n", encoding="utf-8")
        with pytest.raises(simrepro.InputError) as caught:
            dry_run("c.yaml")
        return str(caught.value).replace("schemes.system", "system")

    own = error(f"schemes: [{{name: joint, system: {{{wrong}}}}}]")
    assert own == error(f"system: {{{wrong}}}\nschemes: joint")


def test_warnings_look_at_the_schemes_hardware(capsys):
    dry_run(config({"antennas": "7x7", "layers": 5}, base="digital"))
    said = capsys.readouterr().err
    assert "'layers' has no effect on other" in said
    assert "passive" not in said
    dry_run(config({"layers": 8}))
    assert "the stack is not passive" in capsys.readouterr().err


ONE = {"name": "one", "base": "joint", "system": {"layers": 1}}
STILL = {"name": "still", "base": "joint", "system": {"layers": 1, "antenna_gap_wavelengths": 1}}


@pytest.mark.parametrize(
    ("keys", "moves"),
    [
        ({"sweep": {"layers": [1, 4]}}, True),
        ({"schemes": ["joint", ONE]}, True),
        ({"schemes": ["joint", ONE, STILL]}, True),
        ({"schemes": ["joint", ONE], "system": {"thickness_wavelengths": 10}}, True),
        ({"schemes": ["joint", ONE], "system": {"antenna_gap_wavelengths": "auto"}}, True),
        ({"schemes": [STILL | {"system": {"antenna_gap_wavelengths": 1}}, ONE]}, True),
        ({"schemes": ["joint", STILL], "sweep": {"layers": [1, 4]}}, True),
        ({"schemes": ["joint", STILL]}, False),
        ({"schemes": ["joint", ONE], "system": {"layer_gap_wavelengths": 1}}, False),
        ({"schemes": ["digital", ONE]}, False),
        ({"sweep": {"layers": [1, 4]}, "system": {"thickness_wavelengths": 10}}, False),
        ({"sweep": {"layers": [1, 4]}, "system": {"layer_gap_wavelengths": 1}}, False),
        ({"sweep": {"layers": [1, 4], "antenna_gap_wavelengths": [1, 2]}}, False),
        ({"sweep": {"layers": [1, 4]}, "schemes": "digital"}, False),
        ({"sweep": {"atoms": [4, 9]}}, False),
    ],
)
def test_a_note_says_when_the_antennas_move(capsys, keys, moves):
    dry_run(keys)
    said = capsys.readouterr().err
    assert said.count("from 10λ at L=1") == said.count("set antenna_gap_wavelengths") == moves


STATES = [[-1, 0], [-2, 170]]
HARDWARE = {"layers": 2, "atoms": 9, "power_dbm": 45}
# Keys of the point, and the key of a scheme that replaces them.
CONFLICTS = [
    ({"atom_states": STATES}, {"phase_bits": "continuous"}),
    ({"atom_states": STATES}, {"phase_bits": 2}),
    ({"atom_states": STATES}, {"atom_min_amplitude": 0.5}),
    ({"phase_bits": 2, "atom_min_amplitude": 0.5}, {"atom_states": STATES}),
    ({"layer_gap_wavelengths": 1}, {"thickness_wavelengths": 10}),
    ({"layer_gap_wavelengths": 1}, {"thickness_wavelengths": 20}),
    ({"wavelength_mm": 85.7}, {"carrier_ghz": 28}),
    ({"reference_loss_db": 30}, {"reference_loss_exponent": 2}),
]


def ids(keys):
    """Return the ids of the last scheme."""
    loaded = load(keys)
    return [one.id for one in all_series(loaded, Digests({}, {}))][len(loaded.schemes) - 1]


@pytest.mark.parametrize(("on", "system"), CONFLICTS, ids=str)
def test_its_key_wins_over_the_points(run, capsys, on, system):
    together = config(system) | {"system": HARDWARE | on}
    alone = {"system": HARDWARE | system, "schemes": [{"name": "other", "base": "joint"}]}
    assert ids(together) == ids(alone)
    run(together, trials=1)
    assert run("out/config.yaml").solved == 0
    assert "no effect" not in capsys.readouterr().err


def test_it_wins_over_a_swept_key_too(run):
    keys = config({"thickness_wavelengths": 10}) | {"system": HARDWARE}
    done = run(keys | {"sweep": {"layer_gap_wavelengths": [1, 2]}}, trials=1)
    assert [row["layer_gap_wavelengths"] for row in of(done.trials)] == ["auto"]


def test_a_bound_takes_ideal_atoms_from_a_key_that_it_ignores(run, capsys):
    bounds = ["upper-bound", {"name": "other", "base": "upper-bound", "system": CONFLICTS[0][1]}]
    done = run({"trials": 1, "system": HARDWARE | {"atom_states": STATES}, "schemes": bounds})
    lossy, ideal = done.trials
    assert ideal["asr_bits"] > lossy["asr_bits"]
    assert "no effect" not in capsys.readouterr().err


# For each system key, a value other than its default. A new key needs one here.
OTHER_VALUES = {
    "architecture": "without_db",
    "layers": 3,
    "atoms": 4,
    "antennas": 2,
    "users": 2,
    "power_dbm": 50,
    "noise_dbm": -110,
    "carrier_ghz": 3.5,
    "wavelength_mm": 20,
    "thickness_wavelengths": 4,
    "layer_gap_wavelengths": 1,
    "layer_loss_db": 1,
    "atom_pitch_wavelengths": 0.6,
    "atom_area_square_wavelengths": 0.2,
    "antenna_pitch_wavelengths": 0.7,
    "antenna_gap_wavelengths": 3,
    "antenna_gain_db": 5,
    "bs_height_m": 20,
    "user_height_m": 2,
    "user_distance_m": 50,
    "user_radius_m": 5,
    "user_placement": "radius",
    "user_positions_m": [[0, 50], [9, 60], [-9, 70], [5, 80]],
    "reference_distance_m": 2,
    "reference_loss_exponent": 2.2,
    "reference_loss_db": 40,
    "path_loss_exponent": 3,
    "rician_factor": 2,
    "csi_error_db": -10,
    "phase_error_rad": 0.3,
    "phase_bits": 1,
    "atom_states": STATES,
    "atom_min_amplitude": 0.5,
    "atom_amplitude_exponent": 2,
    "atom_amplitude_offset_rad": 1,
    "layer_reflection_db": -15,
    "stack": "stack.npz",
    "phase_convention": "engineering",
    "channels": "H.npz",
    "channel_variable": "H2",
    "channel_kind": "fading",
}
# Points that have keys which could override a scheme's.
POINTS = [
    {},
    {"layer_gap_wavelengths": 2, "wavelength_mm": 30, "atom_states": [[-3, 0], [-3, 120]]},
    {"phase_bits": 2, "atom_min_amplitude": 0.3, "reference_loss_db": 50},
    {"user_positions_m": [[1, 30], [2, 40], [3, 50], [4, 60]]},
    {"stack": "stack.npz", "rician_factor": 1},
    {"channels": "H.npz"},
    {"architecture": "without_db", "antennas": 6, "phase_convention": "engineering"},
]


def first_rate(plan):
    return run_job(plan.job(plan.series[-1], 0)).asr_bits


@pytest.mark.parametrize("base", ["random-phases", "digital"])
@pytest.mark.parametrize("key", System.KEYS)
def test_each_key_takes_effect_or_draws_a_message(key, base):
    """Without a message, the key decides the rate, and the rate is that of a run with the key."""
    channels = simrepro.training_channels(2, atoms=9)
    np.savez("H.npz", H=channels[:1], H2=channels[1:])
    np.savez("stack.npz", F=np.eye(9) / 2, F1=np.eye(9, 4) / 2)
    entry = {"name": "other", "base": base}
    checked = 0
    for on in POINTS:
        rates = []
        for value in (DEFAULTS[key], OTHER_VALUES[key]):
            schemes = ["random-phases", entry | {"system": {key: value}}]
            try:
                plan, said = checked_plan({"system": HARDWARE | on, "schemes": schemes}, 1, (), ())
            except simrepro.InputError:
                continue
            if any(f"'{key}' has no effect" in text for text in (*said, *advice.warnings(plan))):
                continue
            gone = [other for old, new in CONFLICTS if key in new for other in old]
            kept = {name: one for name, one in (HARDWARE | on).items() if name not in gone}
            keys = {"trials": 1, "system": kept | {key: value}, "schemes": [entry]}
            Path("alone.yaml").write_text(json.dumps(keys), encoding="utf-8")
            alone = load_stored(Path("alone.yaml"), {})  # the rules may refuse another key now
            rates.append(first_rate(plan))
            assert rates[-1] == first_rate(make_plan(alone))
        assert len(set(rates)) == len(rates), on
        checked += len(rates) == 2
    assert checked or base == "digital"  # which no key of the SIM reaches


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (config({"layers": 10}, base="digital"), "'layers' has no effect on other"),
        (config({"channel_kind": "full"}), "there is no channel file"),
        (config({"thickness_wavelengths": 10, "layer_gap_wavelengths": 1}), "decides the thick"),
        (
            config({"user_radius_m": 10}, on={"users": 1, "user_positions_m": [[0, 50]]}),
            "user_positions_m places the users",
        ),
        (
            {"schemes": {"name": "digital", "objective": "max_min", "precoder": "wmmse"}},
            "'precoder' has no effect on digital",
        ),
        (
            {"schemes": {"name": "digital", "weights": [1, 2, 1, 1]}, "solver": {"tolerance": 1}},
            "'tolerance' has no effect on digital",
        ),
        (
            {
                "system": {"atom_states": STATES},
                "schemes": {"name": "joint", "system": {"phase_bits": "continuous"}},
            },
            "'atom_states' has no effect",
        ),
    ],
)
def test_a_key_without_effect_that_once_ran_draws_a_warning(keys, said):
    heard = []
    load(keys, warn=heard.append)
    assert len(heard) == 1
    assert said in heard[0]


def test_a_default_that_is_given_by_set_counts_as_written():
    heard = []
    load({"schemes": "joint"}, from_arguments(["step_size=1"]), warn=heard.append)
    assert heard == ["--set step_size=1: 'step_size' has no effect on joint. Remove it."]


def test_the_table_says_where_each_value_was_written():
    Path("c.yaml").write_text(
        "system: {atoms: 9, layer_loss_db: 0}\n"
        "sweep: {layers: [2, 3]}\n"
        "variations: {layer_loss_db: [1]}\n"
        "schemes: [joint, {name: one, base: joint, system: {layers: 1}}]\n",
        encoding="utf-8",
    )
    table = setups_of(load("c.yaml", from_arguments(["users=4"])))
    joint, one, varied, *_ = table
    assert (joint.values["layers"], one.values["layers"], one.point.values["layers"]) == (2, 1, 2)
    assert table.origin("layers", joint) == ("sweep", "c.yaml:2")
    assert table.origin("layers", one) == ("scheme", "c.yaml:4")
    assert table.origin("layer_loss_db", joint) == ("system", "c.yaml:1")
    assert table.origin("layer_loss_db", varied) == ("variations", "c.yaml:3")
    assert table.origin("users", joint) == ("--set", "--set users=4")
    assert table.origin("antennas", joint).source == "default"


def test_two_schemes_of_one_name_may_not_differ_in_their_system():
    with pytest.raises(simrepro.InputError, match="two schemes are named 'joint'"):
        load({"schemes": ["joint", {"name": "joint", "system": {"layers": 1}}]})


def test_the_thickness_is_in_use_if_one_scheme_has_no_fixed_gap():
    system = {"layer_gap_wavelengths": 1, "thickness_wavelengths": 4}
    loaded = load(config({"layer_gap_wavelengths": "auto"}) | {"system": system})
    assert "thickness_wavelengths: 4" in dump(loaded)
    only_fixed = {"name": "joint", "system": {"layer_gap_wavelengths": 1}}
    assert "thickness" not in dump(load({"schemes": only_fixed}))


def test_a_stored_run_is_opened_without_the_rules_for_new_runs(run, monkeypatch):
    done = run(config({"layers": 1}))
    monkeypatch.setattr("simrepro.values.limits.FIELD", 1)
    assert table(done, "text").count("other") >= 1
    with pytest.raises(simrepro.InputError, match="over the limit"):
        run("out/config.yaml")


@pytest.mark.parametrize(
    ("on", "system", "said"),
    [
        ({}, {"atoms": 16, "layers": 2}, "N = 16"),
        ({"atom_states": STATES}, {"phase_bits": "continuous"}, "b = ∞"),
        ({"phase_bits": 2}, {"atom_states": STATES}, "2 states"),
        ({}, {"channels": "H.npy"}, "H.npy"),
    ],
)
def test_the_labels_and_each_table_name_what_differs(run, on, system, said):
    np.save("H.npy", simrepro.training_channels(2, atoms=9))
    keys = config(system, on=on)
    keys["schemes"].append({"name": "third", "label": "Mine", "base": "joint", "system": system})
    done = run(keys, trials=1)
    rows = tick_labels(only_figure(done).axes[0].yaxis).values()
    names = [" ".join(row.split()).removesuffix(" (+ search)") for row in rows]
    assert names == ["Joint L-BFGS", f"other, {said}", "Mine"]
    for text in (str(done), table(done, "md"), table(done, "text", by_scheme=True)):
        assert f"System of other: {said}." in text
        assert text.count("System of") == 2
    assert table(done, "csv").splitlines()[0].endswith(next(iter(system)))


def test_a_legend_names_the_hardware_of_a_scheme_that_is_shown_alone_too(run):
    done = run(config({"atoms": 4}, sweep={"power_dbm": [20, 30, 40], "users": [1, 2]}), trials=1)
    assert legend(only_figure(done)) == ["Joint L-BFGS", "other, N = 4"]
    alone = only_figure(done, schemes="other")
    assert legend(alone) == ["other, N = 4, K = 1", "other, N = 4, K = 2"]


def test_a_run_from_before_the_rule_opens_whole_and_says_what_it_ran(run, capsys, monkeypatch):
    keys = config({"phase_bits": "continuous"}, on={"atom_states": STATES})
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr("simrepro.config.load.with_resets", lambda config, scheme: scheme)
        old = run(keys)
    capsys.readouterr()
    assert table(old, "text").count(f"{old.summary[0]['mean_asr_bits']:.2f}") == 2
    assert "an earlier release ran 'other' with the point's atom_states" in capsys.readouterr().err
    new = run("out/config.yaml")
    assert new.solved == 2
    assert new.summary[1]["mean_asr_bits"] > old.summary[1]["mean_asr_bits"]
    assert "earlier release" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("key", "value"), [("atom_min_amplitude", 0.3), ("phase_convention", "engineering")]
)
def test_a_key_that_cannot_change_the_bound_gets_a_warning(run, capsys, key, value):
    variant = {"name": "variant", "base": "upper-bound", "system": {key: value}}
    config = {"trials": 1, "system": {"layers": 2, "atoms": 9}, "schemes": ["upper-bound", variant]}
    plain, changed = run(config).trials
    assert changed["asr_bits"] == pytest.approx(plain["asr_bits"])
    assert f"'{key}' has no effect on variant" in capsys.readouterr().err
