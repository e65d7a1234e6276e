import subprocess
import tomllib

import pytest
from helpers import ROOT
from packaging.requirements import Requirement

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a checkout")
def test_the_wheel_names_exactly_the_tracked_configs():
    tracked = subprocess.check_output(["git", "ls-files", "configs/*.yaml"], cwd=ROOT, text=True)
    shipped = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert shipped == {
        name: name.replace("configs", "simrepro/bundled") for name in tracked.split()
    }


def test_intel_macs_get_a_numba_with_a_wheel():
    mac = {"sys_platform": "darwin", "platform_machine": "x86_64"}
    asked = map(Requirement, PROJECT["project"]["dependencies"])
    rules = [
        r.specifier for r in asked if r.name == "numba" and (not r.marker or r.marker.evaluate(mac))
    ]
    assert [all(version in rule for rule in rules) for version in ("0.62.1", "0.63.0")] == [
        True,
        False,
    ]
