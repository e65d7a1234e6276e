"""An atom's states from a folder of Touchstone files."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from touchstone_files import needs_rf, save_touchstone

from simrepro import InputError, draw_problem
from simrepro.api import dry_run
from simrepro.inputs import atoms
from simrepro.values import limits

pytestmark = needs_rf

GHZ = [26, 28, 30]
S21 = 0.9 * np.exp(1j * np.arange(1, 10).reshape(3, 3))  # by state, and then by frequency
NAMES = ["v1.s2p", "V2.S2P", "v10.s2p"]
CONFIG = {"trials": 1, "system": {"layers": 2, "atoms": 4}, "schemes": ["random-phases"]}


def two_ports(transmissions):
    return [[[0.1, 0.2], [s21, 0.3]] for s21 in transmissions]


def save_states(folder="cell", names=NAMES, **options):
    for name, transmissions in zip(names, S21, strict=True):
        save_touchstone(f"{folder}/{name}", GHZ, two_ports(transmissions), **options)


def states(**keys):
    return draw_problem(atom_states="cell", **keys).states


def said(capsys, path="cell"):
    dry_run({"system": {"atom_states": path, "phase_convention": "paper"}})
    return capsys.readouterr().err


@pytest.mark.parametrize("form", ["RI", "MA", "DB"])
@pytest.mark.parametrize(("version", "order"), [(1, "21_12"), (2, "12_21")])
def test_each_file_gives_its_s21_at_the_carrier(form, version, order):
    save_states(form=form, version=version, order=order)
    np.testing.assert_allclose(states(), S21[:, 1])
    np.testing.assert_allclose(states(carrier_ghz=30), S21[:, 2])


@pytest.mark.parametrize(
    "names",
    [
        ["0.25V.s2p", "0.5V.s2p", "1V.s2p"],
        ["a.s2p", "B.s2p", "c.s2p"],
        ["cell.s2p", "cell (2).s2p", "cell (10).s2p"],
        ["00.s2p", "01.s2p", "1.s2p"],
        ["f.s2p", "e\u0301a.s2p", "\xe9b.s2p"],
    ],
)
def test_the_files_come_in_their_natural_order(names):
    save_states(names=names)
    assert np.array_equal(states(), S21[:, 1])


def test_each_file_may_have_its_own_frequencies():
    save_states()
    save_touchstone("cell/v11.s2p", [27.99, 29], two_ports([0.5, 0.6]))
    assert states().tolist() == [*S21[:, 1], 0.5]
    with pytest.raises(InputError, match=r"v11\.s2p has no S21 at the carrier, 30 GHz"):
        states(carrier_ghz=30)


def test_the_line_accounts_for_every_entry_of_the_folder(capsys):
    save_states()
    Path("cell/notes.txt").write_text("measured in May", encoding="utf-8")
    Path("cell/._v1.s2p").write_bytes(b"\0\5\x16\7\0\2\0\0\0\0")
    save_states("cell/old")
    assert said(capsys) == (
        "cell: 3 states at 28 GHz, from S21 of v1.s2p, V2.S2P and v10.s2p; the reference "
        "impedance is 50 Ω; ._v1.s2p, notes.txt and old are not used\n"
    )
    shutil.copy("cell/v1.s2p", "cell/v3.s2p.txt")
    assert "v3.s2p.txt seems to be a Touchstone file, but is not used" in said(capsys)


def test_a_run_knows_the_folder_by_its_numbers(run):
    config = CONFIG | {"sweep": {"carrier_ghz": [26, 28]}}
    save_states()
    run(config, overrides={"atom_states": "cell"})
    save_states("moved", ["a.ts", "b.ts", "c.ts"], version=2, unit="MHz")
    Path("moved/notes.txt").touch()
    done = run(config, overrides={"atom_states": "moved"})
    assert done.solved == 0

    np.save("states.npy", S21[:, 1])
    (row,) = run(CONFIG, "array", overrides={"atom_states": "states.npy"}).trials
    assert {one["job"]: one["asr_bits"] for one in done.trials}[row["job"]] == row["asr_bits"]

    Path("moved/b.ts").unlink()
    with pytest.raises(InputError, match="other content"):
        run(config, overrides={"atom_states": "moved"})


@pytest.mark.parametrize(
    ("name", "S", "message"),
    [
        ("a.s4p", [np.eye(4)], r"a\.s4p has 4 ports, but a state of an atom needs 2"),
        ("a.s2p", two_ports([np.nan]), r"a\.s2p: S21 at the carrier is not a number"),
        ("a.s2p", two_ports([0]), "S21 is 0 in every file"),
        ("a.txt", two_ports([1]), "a folder without Touchstone files"),
    ],
)
def test_refusals(name, S, message):
    save_touchstone(f"cell/{name}", [28], S)
    with pytest.raises(InputError, match=message):
        states()


def test_a_file_of_another_kind_is_called_what_it_is():
    save_states()
    Path("cell/v3.s2p").write_bytes(b"\x80\x04K\x01.")
    with pytest.raises(InputError, match=r"v3\.s2p is a pickle, which is never loaded"):
        states()


def test_too_many_states_are_refused(monkeypatch):
    monkeypatch.setattr(limits, "STATES", 2)
    save_states()
    with pytest.raises(InputError, match="has 3 states"):
        states()


def test_a_single_file_is_sent_to_a_folder(capsys):
    save_states()
    with pytest.raises(InputError, match=r"only one state.*name that folder"):
        said(capsys, "cell/v1.s2p")


def test_a_folder_holds_s_parameters():
    save_states()
    assert atoms.read("cell").holds_s_parameters is True
