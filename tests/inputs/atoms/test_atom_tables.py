"""An atom's states, as solvers, analysers and spreadsheets write them."""

import hashlib
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, numbers
from scipy.io import savemat

import simrepro
from simrepro import InputError, draw_problem
from simrepro.api import dry_run
from simrepro.inputs.atoms import atom_columns, atom_tables

# Every file here holds these two states at 28 GHz.
STATES = [10 ** (-0.5 / 20), 10 ** (-0.9 / 20) * np.exp(2j * np.pi / 3)]
PLAIN = "amplitude_db,phase_deg\n-0.5,0\n-0.9,120\n"
ROW_HEADER = "freq (GHz),S21 (dB),S21 (deg)"
SWEPT = """\
"a [mm]","Freq [GHz]","dB(S(2,1)) []","ang_deg(S(2,1)) [deg]"
1,27,-0.5,60
1,28,-0.5,0
1,29,-0.5,-60
2,27,-0.9,-120
2,28,-0.9,120
2,29,-0.9,170
"""
FILES = {
    "HFSS, swept": SWEPT,
    "HFSS, a column for each size": (
        '"Freq [GHz]",'
        "\"dB(S(2,1)) [] - a='1mm'\",\"dB(S(2,1)) [] - a='2mm'\","
        "\"cang_deg(S(2,1)) [deg] - a='1mm'\",\"cang_deg(S(2,1)) [deg] - a='2mm'\"\n"
        "27,-3,-4,10,20\n28,-0.5,-0.9,0,120\n"
    ),
    "HFSS, a column for each frequency": (
        "a [mm],dB(S(2,1)) [] - Freq='27GHz',dB(S(2,1)) [] - Freq='28GHz',"
        "ang_deg(S(2,1)) [deg] - Freq='27GHz',ang_deg(S(2,1)) [deg] - Freq='28GHz'\n"
        "1,-3,-0.5,10,0\n2,-4,-0.9,20,120\n"
    ),
    "HFSS, Floquet ports": (
        '"$a [mm]","dB(S(FloquetPort1:2,FloquetPort1:1)) []",'
        '"dB(S(FloquetPort2:1,FloquetPort1:1)) []",'
        '"ang_deg(S(FloquetPort2:1,FloquetPort1:1)) [deg]"'
        "\n1,-15,-0.5,0\n2,-12,-0.9,120\n"
    ),
    "HFSS, a fixed angle": (
        "a,mag(S(2,1)) [] - theta_scan='0deg',ang_rad(S(2,1)) [rad] - theta_scan='0deg'\n"
        "1,0.94406,0\n2,0.90157,2.0944\n"
    ),
    "CST": "".join(
        f"#Parameters = {{a={a}; h=0.5}}\n"
        '#"Frequency / GHz"\t"SZmin(1),Zmax(1) [Re]"\t"SZmin(1),Zmax(1) [Im]"\n'
        f"#-----------\n27.5\t0.1\t0.2\n28.000001\t{state.real}\t{state.imag}\n"
        for a, state in enumerate(map(complex, STATES))
    ),
    "CST, in aligned columns": (
        "   a / mm      S2,1/abs,dB      S2,1/arg,degrees\n----------------\n"
        "   1           -0.5             0\n   2           -0.9             120\n"
    ),
    "COMSOL": (
        "% Model,cell.mph\n% Date,Mar 3 2025\n% r (mm),freq (Hz),abs(emw.S21)^2 (1),"
        "arg(emw.S21) (rad)\n1,2.8E10,0.89125,0\n2,2.8E10,0.81283,2.0944\n"
    ),
    "ADS": (
        "C\tfreq\tdB(S(2,1))\tphase(S(2,1)) (deg)\n"
        "1\t27.00 GHz\t-2\t9\n1\t28.00 GHz\t-0.5\t0\n\n"
        "2\t27.00 GHz\t-2\t9\n2\t28.00 GHz\t-0.9\t120\n"
    ),
    "an analyser": "".join(
        "!CSV A.01.01\r\n!Date: Monday, May 5, 2025\r\n\r\nBEGIN CH1_DATA\r\n"
        "Freq(Hz),S11(DB),S11(DEG),S12(DB),S12(DEG),S21(DB),S21(DEG)\r\n"
        f"27000000000,-9,1,-1,2,-1,2\r\n28000000000,-9,1,-0.7,5,{row}\r\nEND\r\n\r\n"
        for row in ("-0.5,0", "-0.9,120")
    ),
    "Excel, merged cells": (
        "Cell A;;;;\nState;S11;;S21;\n;dB;deg;dB;deg\n0;-9;5;-0,5;0\n1;-9;5;-0,9;120\n"
        "Mean;-9;5;-0,7;60\nMax;-9;5;-0,5;120\n;;;;\n"
    ),
    "names above the headings": (
        "S11,S11,S21,S21\nMag (dB),Phase (deg),Mag (dB),Phase (deg)\n-9,5,-0.5,0\n-9,5,-0.9,120\n"
    ),
    "a unit in a comment": "# at 0 deg, in dB\namplitude,phase_rad\n0.94406,0\n0.90157,2.0944\n",
    "a unit in a title": "Loss in dB,at 0 deg\nmag,phase (rad)\n0.94406,0\n0.90157,2.0944\n",
    "a title above a commented header": "Cell, A\n# S21 [dB], S21 [deg]\n-0.5, 0\n-0.9, 120\n",
    "an angle in a heading": "S21_dB,Phase at 30° [rad]\n-0.5,0\n-0.9,2.0944\n",
    "a range in a heading": "IL {dB},Phase (0-360 deg)\n0.5,0\n0.9,120\n",
    "our names win": "S21 (dB),amplitude_db,Phase (deg),phase_rad\n-3,-0.5,9,0\n-3,-0.9,9,2.0944\n",
    "camel case": "FreqMHz,S21dB,S21PhaseDeg\n28000,-0.5,0\n28000,-0.9,120\n",
    "a power as a function": "pow(mag(S(2,1)),2),phase_deg\n0.89125,0\n0.81283,120\n",
    "a total on the right": "S21 dB,S21 deg,state\n-0.5,0,a\n-0.9,120,b\n-1.4,120,Total\n",
    "bars": "|S21|²,∠S21 (°)\n0.89125,0\n0.81283,120\n",
    "a bias that is a word": "bias,amplitude_db,phase_deg\noff,-0.5,0\n5,-0.9,120\n",
    "other quantities": (
        "Gap (mm),Power (mW),Incidence angle (deg),S21 (dB),Phase (deg)\n"
        "27,1,0,-0.5,0\n29,2,0,-0.9,120\n"
    ),
    "spaces": "Bias Amplitude Phase\n(V) (dB) (deg)\n0 -0.5 0\n\n5 -0.9 120\nend of data\n",
}


def read(text):
    Path("t.csv").write_text(text, encoding="utf-8")
    return atom_tables.read("t.csv")


@pytest.mark.parametrize("kind", FILES)
def test_exports_give_their_states_and_no_warning(kind):
    file = read(FILES[kind])
    assert file.states_at(28) == pytest.approx(STATES, abs=1e-4)
    assert not file.reading([28]).warnings


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("# phases in deg\namplitude,phase\n1,0\n1,90\n", "'phase' does not say whether"),
        ("S21 (dB),Phase at 0 deg\n-1,0\n-1,1.5\n", "does not say whether"),
        ("mag(S21)*mag(S21),phase_deg\n0.9,0\n0.8,90\n", "neither a linear amplitude"),
        ("amplitude,phase (rad/pi)\n0.9,0\n0.8,1\n", "does not say whether"),
        ("dB(S(1,1)),ang_deg(S(1,1))\n-1,0\n-1,90\n", "needs the transmission, not a reflection"),
        ("dB(S(2,1)),ang_deg(S(3,1))\n-1,0\n-1,90\n", "different S-parameters"),
        ("TE (dB),TM (dB),Phase (deg)\n-1,-2,0\n-1,-2,90\n", "could each be the amplitude"),
        ("freq (GHz),S21 (dB),S21 (deg)\n30,-1,0\n31,-1,9\n", "It has 30 and 31 GHz.*such as 30"),
        ("S21 at 30 GHz (dB),phase (deg)\n-1,0\n-1,90\n", "no row at the carrier, 28 GHz"),
        ("freq (GHz),S21 (dB),S21 (deg)\n28,-1,0\n,-1,9\n", ":3: the row has no 'freq"),
        ("amplitude_db,phase_deg,V\n(0.4),0,1\n(0.9),90,2\n", r":2: '\(0.4\)' is not a number"),
        ("amplitude_db\n-0.5\n-0.9\n\nphase_deg\n0\n120\n", "its numbers side by side"),
        (PLAIN + "NaN,NaN\n", "state 3 lacks a value"),
        ("# GHz S DB R 50\n28 -9 5 -0.5 0 -0.5 0 -9 5\n", "needs an amplitude and a phase"),
    ],
)
def test_refusals_name_the_cause(text, said):
    with pytest.raises(InputError, match=said):
        read(text).states_at(28)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "a,theta [deg],S21 [dB],S21 [deg]\n1,0,-1,0\n1,30,-1,9\n2,0,-1,90\n2,30,-1,99\n",
            "values of 'a' and 'theta [deg]' repeat",
        ),
        (
            "f_res (GHz),S21 (dB),S21 (deg)\n27,-1,0\n29,-1,9\n",
            "'f_res (GHz)' is not used to select",
        ),
        (PLAIN + "# at 29 GHz\n-0.6,10\n-1,130\n", "'no title' and 'at 29 GHz' are all read as"),
        (PLAIN + "\nS11 (dB),S11 (deg)\n-9,0\n-8,5\n", "lines 6 and 7 are not used"),
        (PLAIN + "-1 dB,240 deg\n", "line 4 is not used"),
    ],
)
def test_what_may_change_the_meaning_draws_a_warning(text, said):
    (warning,) = read(text).reading([28]).warnings
    assert said in warning


def in_blocks(*titles, header=ROW_HEADER):
    """Return a block for each title, whose phase at 28 GHz is ten times its number."""
    return "".join(
        f"{title}\n{header}\n27,-1,0\n28,-1,{10 * i}\n\n" for i, title in enumerate(titles)
    )


@pytest.mark.parametrize(
    "titles",
    [
        ("Parameters = {w=1; h=0.5} S2,1", "Parameters = {w=1.5; h=0.5} S2,1"),
        ("Bias -2.5 V", "Bias 0 V", "Bias 10 V"),
        ("diode=on", "diode=off"),
        ("w = 1 mm (3)", "w = 2 mm (17)"),
    ],
)
@pytest.mark.parametrize("form", ["# {}", '"{}"', '"{}",,'])
def test_the_titles_of_merged_blocks_are_quoted(titles, form):
    reading = read(in_blocks(*map(form.format, titles))).reading([28])
    assert f"{len(titles)} states at 28 GHz" in reading.line
    assert all(f"'{title}'" in reading.line for title in titles)
    assert not reading.warnings


@pytest.mark.parametrize(
    ("titles", "said"),
    [
        (("w=1 S2,1", "w=2 S2,1", "w=1 S1,1", "w=2 S1,1"), "'w=2 S2,1' and 'w=2 S1,1'"),
        (("S2,1", "S2,2"), "'S2,1' and 'S2,2'"),
        (("S(2, 1)", "S(2, 2)"), "'S(2, 1)' and 'S(2, 2)'"),
        (("TE\n# w=1", "TM\n# w=2"), "'TE w=1' and 'TM w=2'"),
        (("w=1 pol=TE", "w=2 pol=TE", "w=1 pol=TM", "w=2 pol=TM"), "'w=1 pol=TM'"),
        ([f"{'a=1; ' * 20}w=1 {mode}" for mode in ("TE", "TM")], "'… TE' and '… TM'"),
    ],
)
def test_titles_that_differ_in_more_than_one_sweep_draw_a_warning(titles, said):
    (warning,) = read(in_blocks(*(f"# {title}" for title in titles))).reading([28]).warnings
    assert said in warning


def test_headings_that_differ_count_as_titles():
    header = "freq (GHz),SZmax({0}),Zmin(1) (dB),SZmax({0}),Zmin(1) (deg)".replace(",S", ";S")
    text = "".join(f"# w=1\n{header.format(mode)}\n28;-1;{mode}\n" for mode in (1, 2))
    (warning,) = read(text).reading([28]).warnings
    assert "SZmax(2)" in warning


def test_what_is_said_of_the_whole_file_is_no_title():
    reading = read("# Unit cell, by Ada\n" + in_blocks("# w=1", "# w=2")).reading([28])
    assert reading.line.endswith("2 blocks are merged: 'w=1' and 'w=2'")
    assert not reading.warnings


@pytest.mark.parametrize(
    ("form", "amplitude", "phase"),
    [
        ('#w={}\t\n#"Frequency / GHz"\t"{}"\n#---\t\n28\t{}\n', "S2,1 [dB]", "S2,1 [Degrees]"),
        ("Frequency / GHz\t{1} ({0})\n---\t\n28\t{2}\n", "S2,1/abs,dB", "S2,1/arg,degrees"),
    ],
)
def test_the_advice_on_amplitudes_and_phases_in_turn_leads_to_states(form, amplitude, phase):
    amplitudes = form.format(1, amplitude, -0.5) + form.format(2, amplitude, -0.9)
    phases = form.format(1, phase, 0) + form.format(2, phase, 120)
    with pytest.raises(InputError, match=r"side by side.*phases to the right of its amplitudes"):
        read(amplitudes + phases)
    moved = zip(amplitudes.splitlines(), phases.splitlines(), strict=True)
    file = read("\n".join(map("\t".join, moved)))
    assert file.states_at(28) == pytest.approx(STATES)
    assert not file.reading([28]).warnings


def test_a_tables_hash_is_that_of_its_states_whatever_its_line_ends(run):
    """Job ids hold this hash, so it stays as it is."""
    states = 10 ** (np.array([-0.5, -0.9]) / 20) * np.exp(1j * np.radians([0, 120]))
    solved = []
    for newline in ("\n", "\r\n"):
        Path("t.csv").write_text(PLAIN, newline=newline)
        solved.append(run(overrides={"atom_states": "t.csv"}, trials=1).solved)
    assert solved == [4, 0]
    assert hashlib.sha256(states.tobytes()).hexdigest() in Path("out/run.json").read_text()


@pytest.mark.parametrize("text", [PLAIN, SWEPT])
def test_a_run_keeps_its_rows_on_a_system_that_rounds_the_states_otherwise(text, run, monkeypatch):
    here = read(text).states_at(28)
    edits = {"atom_states": "t.csv", "schemes": "random-phases"}
    job = run(overrides=edits, trials=1).trials[0]["job"]
    amplitudes = atom_columns._amplitudes
    monkeypatch.setattr(atom_columns, "_amplitudes", lambda one: np.nextafter(amplitudes(one), 0))
    assert not np.array_equal(read(text).states_at(28), here)
    assert [run(overrides=edits, trials=2).solved for _ in range(2)] == [2, 0]
    assert simrepro.replay("out", job)["states"] == pytest.approx(here)
    read(text.replace("120", "120.001"))
    with pytest.raises(InputError, match="other content"):
        run(overrides=edits)


def test_the_run_and_the_dry_run_say_what_was_read(run, capsys):
    read(SWEPT)
    line = (
        "t.csv: 2 states at 28 GHz, from 'dB(S(2,1)) []' and 'ang_deg(S(2,1)) [deg]'; "
        "4 rows at other frequencies are not used\n"
    )
    keys = {"atom_states": "t.csv", "phase_convention": "paper"}
    assert "2 states" not in dry_run({"system": keys})
    assert capsys.readouterr().err == line
    run(overrides=keys, trials=1)
    assert capsys.readouterr().err.count(line) == 1


def test_only_the_states_at_the_carrier_decide_a_job(run):
    read(SWEPT)
    Path("plain.csv").write_text(PLAIN)
    run(out="swept", overrides={"atom_states": "t.csv"}, trials=1)
    run(out="plain", overrides={"atom_states": "plain.csv"}, trials=1)
    assert numbers("swept") == numbers("plain")


def test_a_swept_carrier_takes_each_points_own_rows(run, capsys):
    read(SWEPT)
    edits = {"atom_states": "t.csv", "sweep.layers": 1, "schemes": "random-phases"}
    assert run(overrides=edits | {"sweep.carrier_ghz": [27, 29]}).solved == 4
    assert "2 states at 27 and 29 GHz" in capsys.readouterr().err
    done = run(overrides=edits | {"sweep.carrier_ghz": [27, 28, 29]})
    assert done.solved == 2
    states = simrepro.replay(done, done.trials[-1]["job"])["states"]
    assert np.angle(states, deg=True) == pytest.approx([-60, 170])
    with pytest.raises(InputError, match=r"30 GHz\. It has 27, 28 and 29 GHz"):
        run(overrides=edits | {"sweep.carrier_ghz": [28, 30]})
    read(SWEPT.replace("170", "171"))
    with pytest.raises(InputError, match="other content"):
        run(overrides=edits | {"sweep.carrier_ghz": [27, 29]})


def test_a_run_that_took_all_rows_for_states_opens_and_is_kept(run):
    """The release at 85a77ae read SWEPT as it reads this table, which lacks the frequencies."""
    read(SWEPT.replace("Freq [GHz]", "b"))
    edits = {"atom_states": "t.csv", "schemes": "random-phases"}
    run(overrides=edits)
    before = numbers("out")
    read(SWEPT)
    assert simrepro.figures("out")
    with pytest.raises(InputError, match=r"(?s)earlier release read.*--fresh"):
        run(overrides=edits)
    assert run(overrides=edits, fresh=True).solved == len(before)
    (kept,) = Path("out/set-aside").iterdir()
    assert numbers(kept) == before != numbers("out")


def test_beside_a_channel_file_the_carrier_only_selects_states(capsys):
    np.save("h.npy", draw_problem().H)
    config = {"system": {"channels": "h.npy", "atom_states": "t.csv", "carrier_ghz": 29}}
    for text, has_no_effect in ((SWEPT, False), (PLAIN, True)):
        read(text)
        dry_run(config)
        assert ("'carrier_ghz' has no effect" in capsys.readouterr().err) == has_no_effect


def test_the_example_of_the_docs(capsys):
    page = (ROOT / "docs/files.md").read_text(encoding="utf-8")
    table, config, line = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)[:3]
    Path("atoms.csv").write_text(table)
    Path("own-atoms.yaml").write_text(config)
    dry_run("own-atoms.yaml")
    assert capsys.readouterr().err == line


def test_a_wavelength_decides_the_carrier():
    read(SWEPT)
    assert draw_problem(atom_states="t.csv", wavelength_mm=10.7).states == pytest.approx(STATES)
    with pytest.raises(InputError, match="no row at the carrier"):
        draw_problem(atom_states="t.csv", wavelength_mm=5)


@pytest.mark.parametrize(
    "arrays",
    [
        {"t_amp_dB": [-0.5, -0.9], "t_phase_deg": [0, 120], "bias": [0, 5], "grid": np.eye(3)},
        {"ampLin": np.abs(STATES), "phaseRad": np.angle(STATES), "freq": 28e9},
        {"S11": [0.1j, 0.2j, 0.1], "S21": [0.5j, *STATES], "freq_GHz": [27, 28, 28]},
    ],
)
def test_named_vectors_are_columns(arrays):
    savemat("t.mat", arrays)
    assert draw_problem(atom_states="t.mat").states == pytest.approx(STATES)


@pytest.mark.parametrize(
    ("arrays", "said"),
    [
        ({"amp": [1, 1], "phase": [0, 90]}, "degrees or radians"),
        ({"amp": [1, 1, 1], "phase_deg": [0, 90]}, r"amp \(1×3\).*two of one length"),
        ({"on": [1j, 1], "off": [1j, -1]}, "could each be the states"),
    ],
)
def test_vectors_that_do_not_say_what_they_are(arrays, said):
    savemat("t.mat", arrays)
    with pytest.raises(InputError, match=said):
        draw_problem(atom_states="t.mat")


def test_spaces_and_an_empty_last_column():
    Path("atoms.txt").write_text("amplitude_db phase_deg note\n-0.5 0 \n-0.9 120 \n")
    np.testing.assert_allclose(draw_problem(atom_states="atoms.txt").states, STATES)


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ('"dB(S(2,1))","ang_deg(S(2,1))"', True),
        ("S21 (dB),Phase (deg)", True),
        ("S21,\nMagnitude (dB),Phase (deg)", True),
        ("amplitude_db,phase_deg", False),
        ("Transmission (dB),Phase (deg)", False),
    ],
)
def test_a_table_holds_s_parameters_if_its_headings_say_so(header, expected):
    Path("a.csv").write_text(f"{header}\n-0.4,0\n-1.1,170\n", encoding="utf-8")
    assert atom_tables.read("a.csv").holds_s_parameters is expected


@pytest.mark.parametrize(("name", "expected"), [("S21", True), ("S", True), ("states", False)])
def test_an_array_holds_s_parameters_if_its_name_says_so(name, expected):
    np.savez("a.npz", **{name: [1, 1j]})
    assert atom_tables.read("a.npz").holds_s_parameters is expected
