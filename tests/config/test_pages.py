"""The examples on the pages about configs and quantities do what the pages say."""

import re
from math import erfc, sqrt

import pytest
import yaml
from helpers import ROOT

from simrepro.api import dry_run


def examples(page):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return [
        yaml.load(block, yaml.BaseLoader) for block in re.findall("```yaml\n(.*?)```", text, re.S)
    ]


@pytest.mark.parametrize("keys", examples("config.md"), ids=", ".join)
def test_each_config_is_accepted_and_holds_the_antennas_still(keys, capsys):
    first = examples("config.md")[0]
    dry_run(first | keys if "claims" in keys else keys)
    said = capsys.readouterr().err
    assert "no effect" not in said
    if "one-layer" in str(keys):
        assert not said


def test_the_error_rate_is_the_mean_over_the_users(run):
    keys = {"trials": 1, "system": {"layers": 1, "atoms": 9, "power_dbm": 60}, "schemes": "joint"}
    done = run(keys | examples("quantities.md")[1])
    rates = [done.trials[0][f"rate_bits_{user}"] for user in (1, 2, 3, 4)]
    by_user = [erfc(sqrt(2**rate - 1)) / 2 for rate in rates]
    assert done.summary[0]["mean_ber"] == pytest.approx(sum(by_user) / 4)
