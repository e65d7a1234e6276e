"""A file that is taken for a missing one is compared with what made the stored rows."""

import shutil
from pathlib import Path

import pytest
from helpers import numbers

import simrepro
from simrepro import InputError
from simrepro.api import dry_run

FINE = "amplitude_db,phase_deg\n0,0\n0,90\n0,180\n0,270\n"
COARSE = "amplitude_db,phase_deg\n-3,0\n-3,170\n"
SYSTEM = {"layers": 1, "atoms": 4, "users": 2}
FILE = "author/fine/atoms.csv"
OTHER = "author/coarse/atoms.csv"


def reader(problem, *, table: Path):
    return problem.theta0, problem.W0 / len(table.read_bytes())


def variant(name, file):
    return {"name": name, "base": "random-phases", "system": {"atom_states": file}}


ONE_FILE = {
    "system": {"system": SYSTEM | {"atom_states": FILE}},
    "sweep": {"sweep": {"atom_states": [FILE, "none"]}},
    "variations": {"variations": {"atom_states": [FILE]}},
    "scheme's system": {"schemes": [variant("measured", FILE)]},
    "option": {"schemes": [{"name": "reader", "table": FILE}]},
    "swept option": {"schemes": ["reader"], "sweep": {"reader.table": [FILE]}},
}
TWO_FILES = {
    "sweep": {"sweep": {"atom_states": [FILE, OTHER]}},
    "schemes": {"schemes": [variant("a", FILE), variant("b", OTHER)]},
    "options": {"schemes": ["reader"], "sweep": {"reader.table": [FILE, OTHER]}},
}


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(text.encode())


@pytest.fixture
def hand_over(run):
    """Make the run out/, lose the author's files, and return a function that runs its config."""

    def hand_over(changes):
        write(FILE, FINE)
        write(OTHER, COARSE)
        run({"trials": 2, "system": SYSTEM, "schemes": "random-phases"} | changes, plugins=reader)
        shutil.rmtree("author")
        return lambda out, **options: run("out/config.yaml", out, plugins=reader, **options)

    return hand_over


@pytest.mark.parametrize("where", ONE_FILE)
def test_the_same_file_is_accepted(hand_over, capsys, where):
    again = hand_over(ONE_FILE[where])
    write("out/atoms.csv", FINE)
    again("new")
    assert again("out").solved == 0
    assert "other content" not in capsys.readouterr().err


@pytest.mark.parametrize("where", ONE_FILE)
def test_another_file_is_refused_here_and_named_elsewhere(hand_over, capsys, where):
    again = hand_over(ONE_FILE[where])
    old = numbers("out")
    write("out/atoms.csv", COARSE)
    with pytest.raises(InputError, match=r"(?s)must not mix.*other content"):
        again("out")
    assert "and refuse" in dry_run("out/config.yaml", "out", plugins=reader)
    job = next(row["job"] for row in old if row.get("atom_states", FILE))
    with pytest.raises(InputError, match="other content"):
        simrepro.replay("out", job, plugins=reader)
    assert numbers("out") == old

    capsys.readouterr()
    for out, fresh in (("new", False), ("out", True)):
        assert again(out, fresh=fresh).solved == len(old)
        assert "atoms.csv, but has other content" in capsys.readouterr().err


@pytest.mark.parametrize("out", ["out", "new"])
@pytest.mark.parametrize("where", TWO_FILES)
def test_two_files_never_become_one(hand_over, where, out):
    again = hand_over(TWO_FILES[where])
    write("out/atoms.csv", FINE)
    with pytest.raises(InputError, match=r"coarse.atoms\.csv is missing.*to out.coarse.atoms\.csv"):
        again(out)
    write("out/coarse/atoms.csv", COARSE)
    assert again(out).solved == (0 if out == "out" else 4)
