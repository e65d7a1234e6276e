"""A directory in which another release has run."""

import json
from pathlib import Path

import pytest

from simrepro.api import table
from simrepro.api.planning import declared_schemes

TINY = {"trials": 2, "system": {"layers": 1, "atoms": 4, "users": 2}}
TINY |= {"schemes": ["caller", "plain"]}
PLUGIN = """
import simrepro
simrepro.scheme("caller")(lambda problem: simrepro.solve(problem, "joint"))
simrepro.scheme("plain")(lambda problem: simrepro.solve(problem, "random-phases"))
"""


@pytest.fixture
def solved(run):
    Path("p.py").write_text(PLUGIN)
    return lambda **changes: run(TINY | changes, plugins="p.py", recheck=False).solved


def edit_manifest(edit):
    manifest = json.loads(Path("out/run.json").read_bytes())
    edit(manifest)
    Path("out/run.json").write_text(json.dumps(manifest))


def resume_with(version):
    """Leave the trace that any release leaves: its provenance, unless that is there already."""

    def edit(manifest):
        if {"version": version} not in manifest["later"]:
            manifest["later"].append({"version": version})

    edit_manifest(edit)


def test_each_run_by_an_earlier_release_redoes_the_callers_of_what_it_lacked(solved, capsys):
    assert solved() == 4
    for _ in range(2):
        resume_with("0.4.0")
        table("out", "text")
        warned = capsys.readouterr().err
        assert "0.4.0 has run in out after a later release, so the rows of 'caller'" in warned
        assert "'plain'" not in warned
        assert [solved(), solved()] == [2, 0]
        assert "'caller' calls joint" in capsys.readouterr().err
        table("out", "text")
        assert not capsys.readouterr().err


def test_the_doubt_waits_for_a_scheme_that_the_config_leaves_out(solved):
    solved()
    resume_with("0.4.0")
    assert solved(schemes=["plain"]) == 0
    assert solved() == 2


def test_releases_in_their_order_raise_no_doubt(solved):
    solved()
    edit_manifest(lambda manifest: manifest.update(version="0.3.0"))
    for version in ("0.4.0", "0.10.0"):
        resume_with(version)
    assert [solved() for _ in range(3)] == [0, 0, 0]


def test_the_fingerprint_of_release_5_still_vouches_for_a_file_with_new_comments(solved):
    solved()
    by_dump = declared_schemes("p.py")["plain"].solve.fingerprints.by_dump
    edit_manifest(lambda manifest: manifest["fingerprints"].update(caller=by_dump, plain=by_dump))
    Path("p.py").write_text(f"# New.{PLUGIN}")
    assert solved() == 0
