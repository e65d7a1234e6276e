"""Whole runs on an atom's table mean the same in either sign convention of the phase."""

from pathlib import Path

import numpy as np
import pytest

import simrepro

TRIALS = 40
SYSTEM = {"layers": 4, "atoms": 16, "layer_gap_wavelengths": 1}
STATES = [(-0.5, -15), (-1, -75), (-2.5, -125), (-1, -195)]  # in dB and degrees, as measured


def write_files(name, sign):
    """Write the atom's table and a gap as measured for the sign 1, and their conjugates for −1."""
    rows = "".join(f"{db},{sign * degrees}\n" for db, degrees in STATES)
    Path(f"{name}.csv").write_text(f"amplitude_db,phase_deg\n{rows}", encoding="utf-8")
    F = simrepro.draw_problem(**SYSTEM, phase_convention="engineering").F
    coupling = 0.1j * np.eye(16)
    S = np.block([[coupling, 0.85 * F.T], [0.85 * F, coupling]])
    np.savez(f"{name}.npz", S=S if sign == 1 else S.conj())


@pytest.mark.parametrize(
    ("with_gap", "settings"),
    [
        (False, {"layer_reflection_db": -8}),
        (False, {"rician_factor": 3}),
        (True, {"layer_reflection_db": -10, "rician_factor": 3}),
    ],
)
def test_a_table_gives_the_mean_of_its_conjugate_in_the_other_convention(run, with_gap, settings):
    def rates(name, convention):
        files = {"atom_states": f"{name}.csv"} | ({"stack": f"{name}.npz"} if with_gap else {})
        system = SYSTEM | settings | files | {"phase_convention": convention}
        done = run({"trials": TRIALS, "system": system, "schemes": ["joint"]}, name + convention)
        return np.array([row["asr_bits"] for row in done.trials])

    write_files("measured", 1)
    write_files("conjugate", -1)
    right = rates("measured", "engineering")
    tolerance = 3 * right.std() * np.sqrt(2 / TRIALS)  # the draws are not conjugated
    assert abs(rates("conjugate", "paper").mean() - right.mean()) < tolerance
    assert abs(rates("measured", "paper").mean() - right.mean()) > tolerance
