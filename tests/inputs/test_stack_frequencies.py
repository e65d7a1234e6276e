"""Stack files with frequencies, of which the carrier selects one."""

import numpy as np
import pytest
from helpers import numbers
from scipy.io import savemat
from scipy.stats import unitary_group

import simrepro
from simrepro import InputError, draw_problem
from simrepro.api import dry_run

SIZE = {"layers": 4, "atoms": "3x2"}  # which has as many gaps as there are frequencies
GHZ = np.array([26.0, 28.0, 30.0])
SWEEP = 0.9 * unitary_group.rvs(12, size=3, random_state=1)
FEEDS = unitary_group.rvs(6, size=3, random_state=2)[..., :4]
CONFIG = {"trials": 1, "system": SIZE, "schemes": ["random-phases"]}


def said(capsys, name="s.npz", **keys):
    dry_run({"system": SIZE | {"stack": name, "phase_convention": "paper"} | keys})
    return capsys.readouterr().err


def stack(name="s.npz", **keys):
    return draw_problem(stack=name, **SIZE | keys).stack


def results(done):
    return {row["job"]: row["asr_bits"] for row in done.trials}


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("f", GHZ * 1e9),
        ("freq", (GHZ * 1e9).astype(np.float32)),
        ("Frequencies", GHZ[:, None] * 1e3),
        ("frequency_ghz", GHZ.astype(int)),
        ("fGHz", GHZ),
        ("f_kHz", GHZ * 1e6),
    ],
)
def test_the_carrier_selects_a_matrix(name, values):
    np.savez("s.npz", S=SWEEP, **{name: values})
    savemat("s.mat", {"S": np.moveaxis(SWEEP, 0, -1), name: values})
    for file in ("s.npz", "s.mat"):
        assert np.array_equal(stack(file).S, SWEEP[1])
        assert np.array_equal(stack(file, carrier_ghz=30).S, SWEEP[2])


def test_the_line_names_the_frequency_and_what_is_left(capsys):
    savemat("s.mat", {"S": np.moveaxis(SWEEP, 0, -1), "freq": GHZ * 1e9, "Z0": 50.0})
    text = said(capsys, "s.mat")
    assert "S (12×12) for every gap, at 28 GHz; 2 other frequencies are not used;" in text
    assert "the stack does not use Z0\n" in text
    assert "warning" not in text


def test_the_feed_and_a_plain_gap_may_have_frequencies_too():
    F = SWEEP[:, 6:, :6]
    np.savez("s.npz", F=F, F1=FEEDS, f=GHZ)
    assert np.array_equal(stack(carrier_ghz=26).F, F[0])
    assert np.array_equal(stack(carrier_ghz=26).F1, FEEDS[0])
    np.savez("s.npz", F=F, F1=FEEDS[2], f=GHZ)
    assert np.array_equal(stack().F, F[1])
    assert np.array_equal(stack().F1, FEEDS[2])


def test_a_cell_for_each_frequency():
    cells = np.empty(3, object)
    cells[:] = list(SWEEP)
    savemat("s.mat", {"S": cells, "f": GHZ})
    assert np.array_equal(stack("s.mat").S, SWEEP[1])


@pytest.mark.parametrize("layers", [3, 4])
def test_each_gap_at_each_frequency(layers, capsys):
    S = np.array([[matrix / gap for gap in range(1, layers)] for matrix in SWEEP])
    np.savez("s.npz", S=S, f=GHZ)
    savemat("s.mat", {"S": S.transpose(2, 3, 1, 0), "f": GHZ})
    for name in ("s.npz", "s.mat"):
        assert np.array_equal(stack(name, layers=layers).S, S[1])
        is_ambiguous = layers - 1 == len(GHZ)
        assert ("which axis is which" in said(capsys, name, layers=layers)) == is_ambiguous


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        ({"f": GHZ + 1}, "no matrix at the carrier, 28 GHz. It has 27, 29 and 31 GHz"),
        ({"f": [26, 28, 28]}, "28 GHz more than once"),
        ({"f": GHZ, "freq": GHZ + 2}, "f and freq could each be the frequencies"),
        ({"S": SWEEP[:2]}, "S is 2×12×12.*save them beside it as frequency_ghz"),
        ({"f": GHZ, "S": SWEEP * [[[1]], [[np.nan]], [[1]]]}, "finite numbers"),
    ],
)
def test_refusals(arrays, message):
    np.savez("s.npz", **{"S": SWEEP} | arrays)
    with pytest.raises(InputError, match=message):
        stack()


def test_only_the_matrix_at_the_carrier_must_be_finite():
    S = SWEEP.copy()
    S[0, 0, 0] = np.inf
    np.savez("s.npz", S=S, f=[0, 28, 30])
    assert np.array_equal(stack().S, SWEEP[1])


@pytest.mark.parametrize("S", [SWEEP[0], SWEEP[:1], SWEEP], ids=["matrix", "axis", "each gap"])
def test_a_single_frequency_that_is_not_the_carrier_draws_a_warning(S, capsys):
    np.savez("s.npz", S=S, f=[30e9])
    assert "s.npz is for 30 GHz, but the run uses it at 28 GHz" in said(capsys)
    assert "warning" not in said(capsys, carrier_ghz=30)
    assert np.array_equal(stack().S, S.squeeze())


@pytest.mark.parametrize(
    ("S", "others", "text"),
    [
        (SWEEP[0], {"freq": np.linspace(20, 40, 12)}, "the stack does not use freq"),
        (SWEEP, {"freq": [28, 28, 28]}, "with the gaps on its first axis, at 28 GHz"),
        (SWEEP, {"distances": GHZ}, "the stack does not use distances"),
        (SWEEP, {"freq_list": GHZ}, "freq_list is not used to select the matrix at the carrier"),
    ],
)
def test_a_vector_that_labels_no_axis_changes_nothing(S, others, text, capsys):
    np.savez("s.npz", S=S, **others)
    assert np.array_equal(stack().S, S)
    assert text in said(capsys)


@pytest.mark.parametrize(
    ("key", "values"), [("carrier_ghz", [26, 28, 30]), ("wavelength_mm", [11.53, 10.7, 9.99])]
)
def test_a_sweep_has_the_jobs_of_the_single_matrices(run, key, values):
    np.savez("s.npz", S=SWEEP, f=GHZ)
    expected = {}
    for number, value in enumerate(values):
        np.savez(f"{number}.npz", S=SWEEP[number])
        expected |= results(
            run(CONFIG, f"{number}", overrides={"stack": f"{number}.npz", key: value})
        )
    swept = run(CONFIG | {"sweep": {key: values}}, overrides={"stack": "s.npz"})
    assert results(swept) == expected


def test_a_schemes_own_carrier_selects_its_matrix(run):
    np.savez("s.npz", S=SWEEP, f=GHZ)
    np.savez("one.npz", S=SWEEP[2])
    expected = run(CONFIG, "one", overrides={"stack": "one.npz", "carrier_ghz": 30})
    scheme = {"name": "random-phases", "system": {"carrier_ghz": 30}}
    done = run(CONFIG | {"schemes": [scheme]}, overrides={"stack": "s.npz"})
    assert results(done) == results(expected)
    assert np.array_equal(simrepro.replay("out", numbers("out")[0]["job"])["S"], SWEEP[2])


def test_a_run_takes_more_carriers_but_no_other_numbers(run):
    np.savez("s.npz", S=SWEEP, f=GHZ)
    config = CONFIG | {"system": SIZE | {"stack": "s.npz"}}
    run(config | {"sweep": {"carrier_ghz": [26, 28]}})
    config |= {"sweep": {"carrier_ghz": [26, 28, 30]}}
    assert run(config).solved == 1
    np.savez("s.npz", S=SWEEP[::-1], f=GHZ)
    with pytest.raises(InputError, match="other content"):
        run(config)


def test_the_carrier_has_an_effect_beside_a_channel_file_only_if_it_selects(capsys):
    np.savez("h.npz", H=draw_problem(**SIZE).H)
    config = {"system": SIZE | {"stack": "s.npz", "channels": "h.npz", "carrier_ghz": 30}}
    for arrays, has_effect in (({"S": SWEEP, "f": GHZ}, True), ({"S": SWEEP}, False)):
        np.savez("s.npz", **arrays)
        dry_run(config)
        assert ("'carrier_ghz' has no effect" in capsys.readouterr().err) != has_effect


@pytest.mark.parametrize(
    ("arrays", "layers", "job"),
    [
        ({"S": np.eye(12)[::-1], "f": 28e9}, 4, "j30bf16973f6c0b-0"),
        ({"S": np.eye(12)[None, ::-1]}, 2, "jef8e878850c2ee-0"),
        ({"F": np.ones((3, 6, 6)) / 8, "F1": np.eye(6, 4)}, 4, "j65993ab63cefbc-0"),
    ],
)
def test_the_job_ids_of_release_6_stay(run, arrays, layers, job):
    np.savez("s.npz", **arrays)
    assert list(results(run(CONFIG, overrides={"stack": "s.npz", "layers": layers}))) == [job]
