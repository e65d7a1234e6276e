"""What the release at commit 5ce3d78 added. Add to it; never edit what is here.

It uses every public function, argument, config key and column that is new there. `maximize` and
`joint` may find better designs later, so only what they promise is checked, and no number.
"""

import csv
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import simrepro

EVERY_KEY = """\
name: every-key
trials: 2
system: {layers: 3, atoms: 3x2, antennas: 3, users: 2, power_dbm: 45, stack: stack.mat}
solver: {max_outer: 4, max_pg_steps: 6}
sweep:
  carrier_ghz: [27, 28]
variations:
  atom_states: atoms.csv
schemes: [single-w-first, focus, bare]
quantities:
  hardware: layers * atoms
figures:
  - {name: both, x: carrier_ghz, y: [asr_bits, min_rate_bits], curves: y, intervals: false,
     schemes: focus, at: {atom_states: ""}, overlay: {file: theirs.csv}}
  - {name: steps, kind: convergence, x: gradients, schemes: single-w-first,
     at: {carrier_ghz: 28, atom_states: ""}}
"""
PLUGIN = """\
import numpy as np
import simrepro

@simrepro.scheme("focus")
def focus(problem):
    first_user = problem.H[:1]
    field = problem.channel(problem.theta0, first_user)
    gradient = problem.backpropagate(problem.theta0, field, first_user)
    return problem.nearest(gradient / abs(gradient)), problem.W0

@simrepro.scheme("bare")
def zero_forcing(problem):
    W = np.linalg.pinv(problem.H_direct)
    return None, W * np.sqrt(problem.power_w) / np.linalg.norm(W)
"""
ATOMS = """\
Freq [GHz],dB(S(2,1)) [] - a='1mm',ang_deg(S(2,1)) [deg] - a='1mm',\
dB(S(2,1)) [] - a='2mm',ang_deg(S(2,1)) [deg] - a='2mm'
27,-0.5,5,-1.2,160
28,-0.4,0,-1.1,170
"""
THEIRS = "GHz,curve,rate\n27,AO,0.1\n28,AO,0.2\n27,PGA,0.3\n28,PGA,0.4\n"
RELEASED = Path(__file__).with_name("every-key-4.csv")  # that release's rows
SMALL = {"layers": 2, "atoms": 9, "users": 2, "layer_gap_wavelengths": 1, "power_dbm": 55}

# The job ids of a function scheme hold the module of each of our names that it has imported.
HOMES = {
    "InputError": "simrepro.errors",
    "Problem": "simrepro.schemes.problem",
    "Run": "simrepro.api.running",
    "RunError": "simrepro.errors",
    "check": "simrepro.api.results",
    "draw_problem": "simrepro.api",
    "figures": "simrepro.api.results",
    "maximize": "simrepro.jobs.maximizing",
    "plot": "simrepro.api.results",
    "replay": "simrepro.api.results",
    "run": "simrepro.api.running",
    "scheme": "simrepro.schemes.own",
    "solve": "simrepro.jobs.built_in",
    "training_channels": "simrepro.api",
}


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def run(config, out="out", **options):
    with ThreadPoolExecutor(1) as executor:
        return simrepro.run(config, out, executor=executor, plot=False, progress=False, **options)


def job_of(row):
    """An id holds the last bit of a table's states, in which systems and CPUs differ."""
    rounds_alike = sys.platform == "linux" and 10 ** np.array([-0.02]) == 0.9549925860214359
    if row["atom_states"].endswith("atoms.csv") and not rounds_alike:
        return row["scheme"], row["trial"], row["carrier_ghz"]
    return row["job"]


def made_up(*shape):
    """Return complex numbers that are the same to the bit on every machine."""
    index = np.arange(np.prod(shape)).reshape(shape)
    return (index * 7 % 11 - 5 + 1j * (index * 5 % 13 - 6)) / 32


def write_files():
    texts = {"c.yaml": EVERY_KEY, "mine.py": PLUGIN, "atoms.csv": ATOMS, "theirs.csv": THEIRS}
    for name, text in texts.items():
        Path(name).write_text(text, encoding="utf-8")
    cells = np.empty(2, object)
    cells[:] = list(made_up(2, 6, 6))
    savemat("stack.mat", {"F1": made_up(6, 3), "F": cells})


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_files()


@pytest.mark.parametrize("name", HOMES)
def test_a_public_name_keeps_its_module(name):
    public = getattr(simrepro, name)
    assert name in simrepro.__all__
    assert (public.__module__, public.__qualname__) == (HOMES[name], name)


def test_keys_columns_ids_and_numbers():
    done = run("c.yaml", plugins="mine.py")
    now, released = rows("out/trials.csv"), rows(RELEASED)
    assert (done.solved, done.failed) == (len(released), 0)
    assert set(now[0]) >= set(released[0])
    by_job = {job_of(row): row for row in now}
    for old in released:
        new = by_job[job_of(old)]
        assert new["without_sim"] == old["without_sim"]
        for column in ("asr_bits", "power_used_w"):
            assert float(new[column]) == pytest.approx(float(old[column]), 1e-6)
    hardware = {row["scheme"]: row["mean_hardware"] for row in done.summary}
    assert hardware == {"single-w-first": 18, "focus": 18, "bare": 0}

    job = next(row["job"] for row in now if row["scheme"] == "bare")
    arrays = simrepro.replay(done, job, plugins="mine.py")
    assert (arrays["theta"].size, arrays["H_direct"].shape) == (0, (2, 3))


def test_figures():
    figures = simrepro.figures(run("c.yaml", plugins="mine.py"))
    assert [len(figures[name].axes) for name in ("both", "steps")] == [1, 1]
    drawn = [list(line.get_ydata()) for line in figures["both"].axes[0].lines]
    assert [0.1, 0.2] in drawn
    assert [0.3, 0.4] in drawn


@pytest.mark.parametrize("floors", [1, [0.5, 2]])
def test_maximize_meets_its_floors_with_less_than_the_budget(floors):
    p = simrepro.draw_problem(**SMALL)
    theta, W = simrepro.maximize(problem=p, objective=lambda rates, watts: -watts, min_rate=floors)
    assert (p.user_rates(theta=theta, W=W) >= floors).all()
    assert np.linalg.norm(W) ** 2 < p.power_w / 2


def test_maximize_answers_with_states_and_raises_nothing_for_a_missed_floor():
    p = simrepro.draw_problem(**SMALL, phase_bits=2)
    theta, W = simrepro.maximize(p, lambda rates, watts: rates.sum())
    assert np.isin(theta, p.states).all()
    assert p.rate(theta, W) > p.rate(p.nearest(p.theta0), p.W0)
    theta, W = simrepro.maximize(p, lambda rates, watts: -watts, min_rate=100)
    assert 0 < p.user_rates(theta, W).min() < 100


def test_any_function_of_the_field():
    p = simrepro.draw_problem(**SMALL)
    G = p.channel(theta=p.theta0, H=np.eye(9))
    np.testing.assert_allclose(p.H @ G, p.channel(p.theta0))
    gradient = p.backpropagate(theta=p.theta0, slope=G, H=np.eye(9))  # of ‖G‖²
    step = 1e-6 * made_up(2, 9)
    change = np.linalg.norm(p.channel(p.theta0 + step, np.eye(9))) ** 2 - np.linalg.norm(G) ** 2
    assert change == pytest.approx(2 * np.vdot(gradient, step).real, rel=1e-3)
    assert p.backpropagate(p.theta0, p.channel(p.theta0)).shape == (2, 9)


def test_atoms_from_two_named_vectors():
    np.savez("atoms.npz", amplitude_db=[0, -20], phase_deg=[0, 90])
    np.testing.assert_allclose(simrepro.draw_problem(atom_states="atoms.npz").states, [1, 0.1j])
