import shutil
import subprocess
import tomllib

import pytest
from helpers import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))


@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="needs git")
def test_the_wheel_names_exactly_the_tracked_configs():
    tracked = subprocess.check_output(["git", "ls-files", "configs/*.yaml"], cwd=ROOT, text=True)
    shipped = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    assert shipped == {
        name: name.replace("configs", "simrepro/bundled") for name in tracked.split()
    }
