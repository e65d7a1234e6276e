"""A project that git took to another system keeps its rows."""

import hashlib
import json
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import WINDOWS, numbers

import simrepro
from simrepro.jobs.option_files import content_of

PLUGIN = '''\
from pathlib import Path
import helper, simrepro

@simrepro.scheme("mine")
def mine(problem, *, folder: Path, table: Path = Path("table.txt")):
    """Two lines
    of text."""
    share = float((folder / "deep/a.txt").read_text()) * float(table.read_text())
    return problem.theta0, problem.W0 * share * helper.SHARE
'''
CONFIG = """\
trials: 2
system: {layers: 1, atoms: 4, users: 2, channels: h.npy}
schemes: [random-phases, {name: mine, options: {folder: data}}]
"""
FILES = {
    "c.yaml": CONFIG,
    "helper.py": 'SHARE = len("""\n""")\n',
    "table.txt": "1\n",
    "data/deep/a.txt": "0.5\n",
    "data/Z.csv": "1,2\r\n",  # as Python's csv module writes it on any system
    "data/weights.bin": "\0\r\n",
}


@pytest.fixture
def solved(run):
    for name, text in FILES.items():
        Path("here", name).parent.mkdir(parents=True, exist_ok=True)
        Path("here", name).write_bytes(text.encode())
    np.save("here/h.npy", 1e-6 * np.exp(1j * np.arange(24)).reshape(3, 2, 4))
    Path("here/p.py").write_bytes(PLUGIN.encode())

    def solved(project, config="c.yaml", **options):
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(project)
            return run(config, plugins="p.py", recheck=False, **options).solved

    return solved


def check_out(source, target, line_end):
    """Move a project, with the line ends that git gives its text files."""
    Path(source).rename(target)
    for file in filter(Path.is_file, Path(target).rglob("*")):
        if b"\0" not in (content := file.read_bytes()):
            file.write_bytes(re.sub(rb"\r?\n", line_end, content))


@pytest.mark.parametrize("config", ["c.yaml", "out/config.yaml"])
def test_line_ends_redo_nothing(solved, monkeypatch, config):
    assert solved("here") == 4
    old = numbers("here/out")
    check_out("here", "there", b"\r\n")
    Path("there/data/Thumbs.db").write_bytes(b"\0")
    assert solved("there", config, trials=3) == 2
    check_out("there", "back", b"\n")
    assert solved("back", config, trials=3) == 0
    assert [row for row in numbers("back/out") if row["trial"] != "2"] == old
    assert not Path("back/out/set-aside").exists()
    monkeypatch.chdir("back")
    row = next(row for row in old if row["scheme"] == "mine")
    assert simrepro.replay("out", row["job"], plugins="p.py")["asr_bits"] == float(row["asr_bits"])


@pytest.mark.parametrize(
    ("name", "content"),
    [("data/deep/a.txt", b"0.25\r\n"), ("data/weights.bin", b"\0\n"), ("table.txt", b"0.5")],
)
def test_an_edit_on_the_way_counts(solved, name, content):
    solved("here")
    check_out("here", "there", b"\r\n")
    Path("there", name).write_bytes(content)
    assert solved("there") == 2


def test_a_run_that_names_its_files_as_the_other_system_does_opens(solved):
    solved("here")
    summary = Path("here/out/summary.csv").read_bytes()
    here = str(Path("here").resolve())
    there = "/home/a" if WINDOWS else "C:/a"
    for name in ("run.json", "config.yaml"):
        file = Path("here/out", name)
        text = file.read_text("utf-8").replace(json.dumps(here)[1:-1], there).replace(here, there)
        assert there in text
        file.write_text(text, "utf-8")
    assert simrepro.plot("here/out", formats="tex")
    assert solved("here", "out/config.yaml") == 0
    assert Path("here/out/summary.csv").read_bytes() == summary


def test_a_folders_hash_is_the_same_on_every_system():
    names = ["B", "a/b", "a.txt", "é"]  # by their parts, and capitals first
    expected = hashlib.sha256()
    for name in names:
        Path("data", name).parent.mkdir(parents=True, exist_ok=True)
        Path("data", name).write_bytes(b"1\r\n")
        expected.update(name.encode() + hashlib.sha256(b"1\r\n").digest())
    assert content_of(Path("data")).exact == expected.hexdigest()
