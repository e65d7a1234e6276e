"""A gap from a Touchstone file."""

import pickle
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT
from scipy.stats import unitary_group
from touchstone_files import needs_rf, save_touchstone, touchstone_text

from simrepro import InputError, draw_problem
from simrepro.api import dry_run
from simrepro.api.planning import checked_plan
from simrepro.inputs import touchstone
from simrepro.values import limits

pytestmark = needs_rf

SIZE = {"layers": 4, "atoms": "2x1"}
GHZ = [26, 28, 30]
SWEEP = 0.9 * unitary_group.rvs(4, size=3, random_state=1)  # not symmetric
TEXT = touchstone_text(GHZ, SWEEP)
TEXT_2 = touchstone_text(GHZ, SWEEP, version=2)
CONFIG = {"trials": 1, "system": SIZE, "schemes": ["random-phases"]}


def gap(name, **keys):
    return draw_problem(stack=name, **SIZE | keys).stack.S


def said(capsys, text, name="g.s4p"):
    Path(name).write_text(text, encoding="utf-8")
    system = SIZE | {"stack": name, "phase_convention": "paper"}
    dry_run({"system": system, "solver": {"echoes": "unknown"}})
    return capsys.readouterr().err


@pytest.mark.parametrize(("form", "unit"), [("RI", "GHz"), ("MA", "Hz"), ("DB", "MHz")])
@pytest.mark.parametrize(("version", "name"), [(1, "g.s4p"), (1, "G.S4P"), (2, "g.ts")])
def test_the_matrix_at_the_carrier(form, unit, version, name):
    save_touchstone(name, GHZ, SWEEP, form=form, unit=unit, version=version)
    np.testing.assert_allclose(gap(name), SWEEP[1], atol=1e-14)
    np.testing.assert_allclose(gap(name, wavelength_mm=9.99), SWEEP[2], atol=1e-14)


@pytest.mark.parametrize(("version", "order"), [(1, "21_12"), (2, "21_12"), (2, "12_21")])
def test_the_order_of_a_two_port(version, order):
    save_touchstone("g.s2p", [28], [[[0.1, 0.2], [0.7, 0.3]]], version=version, order=order)
    assert gap("g.s2p", atoms=1).tolist() == [[0.1, 0.2], [0.7, 0.3]]


@pytest.mark.parametrize("half", ["Lower", "Upper"])
@pytest.mark.parametrize("order", ["21_12", "12_21"])
def test_half_of_a_symmetric_two_port(half, order):
    Path("g.ts").write_text(
        f"[Version] 2.0\n# GHz S RI R 50\n[Number of Ports] 2\n[Two-Port Data Order] {order}\n"
        f"[Number of Frequencies] 1\n[Matrix Format] {half}\n[Network Data]\n"
        "28 0.1 0 0.73 0 0.2 0\n[End]\n",
        encoding="utf-8",
    )
    assert gap("g.ts", atoms=1).tolist() == [[0.1, 0.73], [0.73, 0.2]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(encoding):
    Path("Maß 1.s4p").write_text(f"! 25 °C\n{TEXT}", encoding=encoding, newline="\r\n")
    assert np.array_equal(gap("Maß 1.s4p"), SWEEP[1])


def test_the_line_gives_the_frequency_and_the_reference_impedance(capsys):
    text = said(capsys, TEXT.replace("R 50", "R 376.73"))
    assert text.startswith(
        "g.s4p: S (4×4) for every gap, at 28 GHz; 2 other frequencies are not used; the reference "
        "impedance is 376.7 Ω; the first 2 ports of S face the antennas; the gap passes "
    )
    assert "warning" not in text
    each_port = TEXT_2.replace("[Network", "[Reference] 50 50 75 75\n[Network")
    assert "the reference impedances are 50 and 75 Ω" in said(capsys, each_port)
    in_comments = touchstone_text([28], SWEEP[:1]) + "! Port Impedance" + " 70 -3" * 4
    assert "the reference impedance is 70-3j Ω" in said(capsys, in_comments)


def test_its_jobs_are_those_of_an_array_file_with_the_same_numbers(run):
    save_touchstone("g.s4p", GHZ, SWEEP)
    np.savez("s.npz", S=SWEEP, f=GHZ)
    config = CONFIG | {"sweep": {"carrier_ghz": GHZ}}
    rows = (run(config, name[0], overrides={"stack": name}).trials for name in ("g.s4p", "s.npz"))
    first, second = ({row["job"]: row["asr_bits"] for row in one} for one in rows)
    assert len(first) == 3
    assert first == second


def test_a_run_goes_on_where_the_last_bit_comes_out_otherwise(run, monkeypatch):
    """The sine and the cosine of another system may differ from ours by that much."""
    save_touchstone("g.s4p", GHZ, SWEEP, form="DB")
    run(CONFIG, overrides={"stack": "g.s4p"})
    network = touchstone.read("g.s4p")
    elsewhere = replace(network, S=network.S * (1 + 2e-16))
    assert not np.array_equal(elsewhere.S, network.S)
    monkeypatch.setattr(touchstone, "read", lambda path: elsewhere)
    assert run(CONFIG, trials=2, overrides={"stack": "g.s4p"}).solved == 1


REFUSED = {
    "another carrier": (touchstone_text([30], SWEEP[:1]), "no matrix at the carrier.*has 30 GHz"),
    "two sweeps": (TEXT + TEXT, "28 GHz more than once"),
    "cut short": (TEXT[:-100], "cannot be read as a Touchstone file.*complete"),
    "decimal commas": (TEXT.replace(".", ","), "decimal points"),
    "another size": (touchstone_text(GHZ, SWEEP[:, :3, :3]), "ending gives the number of ports"),
    "one number": ("# GHz S RI R 50\n28 0.5 0\n", "too few numbers for 4 ports"),
    "empty": ("", "holds no S-parameters"),
    "admittances": (TEXT.replace(" S RI", " Y RI"), "holds Y-parameters. Export S-parameters"),
    "impedances": (TEXT.replace(" S RI", " Z RI"), "holds Z-parameters"),
    "no frequency": (TEXT.replace("\n26 ", "\nnan "), "a frequency that is not a number"),
    "a missing matrix": (TEXT_2.replace("ies] 3", "ies] 4"), "states 4 .* holds 3"),
    "mixed modes": (
        TEXT_2.replace("[Network", "[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4\n[Network"),
        "mixed-mode",
    ),
    "some impedances": (TEXT + "! Port Impedance" + " 50 0" * 4, "for each port and frequency"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_refusals(fault):
    text, message = REFUSED[fault]
    Path("g.s4p").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        gap("g.s4p")


def test_a_file_in_the_wrong_place_is_refused():
    save_touchstone("g.s4p", GHZ, SWEEP)
    save_touchstone("g.txt", GHZ, SWEEP)
    with pytest.raises(InputError, match=r"has 4 ports, but .* N=4 atoms needs 8"):
        gap("g.s4p", atoms=4)
    with pytest.raises(InputError, match="ending gives the number of ports"):
        gap("g.txt")
    with pytest.raises(InputError, match=r"is a Touchstone file\. Only 'stack' and 'atom_states'"):
        draw_problem(channels="g.s4p")


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_pickle_with_its_ending_is_never_loaded(protocol):
    class LeavesATrace:
        def __reduce__(self):
            return open, ("loaded", "w")

    Path("g.s4p").write_bytes(pickle.dumps(LeavesATrace(), protocol))
    with pytest.raises(InputError):
        gap("g.s4p")
    assert not Path("loaded").exists()


def test_the_limit_on_its_size_holds_before_it_is_parsed(monkeypatch):
    numbers = 2 * 200**2 * 200
    assert numbers * len("-1.234567890123456E-001   ") < limits.TOUCHSTONE_BYTES
    monkeypatch.setattr(limits, "TOUCHSTONE_BYTES", 1000)
    Path("g.s4p").write_text("not a number\n" * 100, encoding="utf-8")
    with pytest.raises(InputError, match=r"has over 0\.001 MB"):
        gap("g.s4p")


def test_without_the_extra_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    save_touchstone("g.s4p", GHZ, SWEEP)
    with pytest.raises(InputError, match=r"simrepro\[rf\].*pip install.* scikit-rf$"):
        gap("g.s4p")


def test_the_docs_steps_load_a_gap(capsys):
    page = (ROOT / "docs/files.md").read_text(encoding="utf-8")
    (config,) = (text for text in re.findall("```yaml\n(.*?)```", page, re.S) if ".s32p" in text)
    Path("gap.yaml").write_text(config, encoding="utf-8")
    save_touchstone("gap.s32p", [28], [np.kron([[0.3, 0.8j], [0.8j, 0.3]], np.eye(16))])
    dry_run("gap.yaml")
    printed = capsys.readouterr().err
    assert "passes 64% of the power and reflects 9%" in printed
    assert "warning" not in printed


def test_no_other_file_imports_scikit_rf():
    np.savez("s.npz", S=np.eye(2)[::-1])
    code = (
        "import simrepro, sys; simrepro.draw_problem(atoms=1, stack='s.npz'); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "simrepro.inputs.touchstone" in loaded
    assert "skrf" not in loaded


def test_which_stack_files_hold_s_parameters():
    save_touchstone("g.s4p", GHZ, SWEEP)
    np.savez("s.npz", S=SWEEP[0])
    np.savez("f.npz", F=np.eye(2), S=4)
    sweep = {"stack": ["g.s4p", "s.npz", "f.npz"]}
    plan, _ = checked_plan(CONFIG | {"sweep": sweep}, None, {}, ())
    assert [file.holds_s_parameters for file in plan.files.stacks.values()] == [True, True, False]
