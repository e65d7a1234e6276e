"""A value that cannot be meant draws one warning, with its key and the likely mistake."""

import pytest
import yaml
from helpers import ROOT

from simrepro.api import dry_run
from simrepro.config.load import bundled, load
from simrepro.config.points import expand
from simrepro.jobs.mistakes import likely_mistakes


def mistakes(config):
    return list(likely_mistakes(point.values for point in expand(load(config))))


@pytest.mark.parametrize(
    ("key", "value", "said"),
    [
        ("noise_dbm", 104, "write -104."),
        ("noise_dbm", -174, "over 10 MHz, write -104."),
        ("noise_dbm", 3.98e-14, "write -104."),
        ("noise_dbm", 0, "normalised"),
        ("noise_dbm", 1, "normalised"),
        ("power_dbm", 1e-3, "write 0."),
        ("wavelength_mm", 0.0107, "write 10.7."),
        ("wavelength_mm", 0.125, "write 125."),
        ("carrier_ghz", 2400, "write 2.4."),
        ("phase_error_rad", 10, "write 0.1745."),
        ("thickness_wavelengths", 0.0535, "divide it by λ."),
        ("atom_pitch_wavelengths", 0.00535, "divide it by λ."),
        ("atom_area_square_wavelengths", 2.86e-5, "divide it by λ²."),
    ],
)
def test_one_warning_names_the_key_and_the_mistake(key, value, said):
    (warning,) = mistakes({"system": {key: value}, "sweep": {"layers": [1, 2, 3]}})
    assert warning.startswith(f"{key} = {value:g} ")
    assert said in warning


def test_a_sweep_of_mistakes_draws_one_warning():
    assert len(mistakes({"sweep": {"noise_dbm": [-104, 94, 104]}})) == 1


@pytest.mark.parametrize("noise_dbm", [104, -174, 3.98e-14])
def test_a_channel_file_does_not_excuse_every_noise(noise_dbm):
    assert len(mistakes({"system": {"channels": "h.npz", "noise_dbm": noise_dbm}})) == 1


@pytest.mark.parametrize(
    "system",
    [
        {"power_dbm": 200},
        {"power_dbm": -40},
        {"noise_dbm": 30, "channels": "h.npz"},
        {"noise_dbm": 30, "channels": "h.npz", "power_dbm": 0},
        {"noise_dbm": 0, "reference_loss_exponent": 0, "path_loss_exponent": 0},
        {"noise_dbm": -132},
        {"carrier_ghz": 1000},
        {"wavelength_mm": 0.75},
        {"atom_pitch_wavelengths": 0.1, "atom_area_square_wavelengths": 0.01},
    ],
)
def test_what_may_be_meant_draws_none(system):
    assert not mistakes({"system": system})


@pytest.mark.parametrize(
    "path", [*bundled().values(), *sorted(ROOT.glob("examples/**/*.yaml"))], ids=lambda p: p.name
)
def test_no_config_of_ours_draws_one(path):
    config = yaml.load(path.read_bytes(), yaml.BaseLoader)
    for section in ("sweep", "variations"):  # without the options, which may need a plugin
        axes = config.get(section, {})
        config[section] = {key: values for key, values in axes.items() if "." not in key}
    points = {key: config[key] for key in ("system", "sweep", "variations") if key in config}
    assert not mistakes(points)


def test_a_run_warns_of_a_mistake_in_a_schemes_own_system(capsys):
    dry_run({"schemes": ["digital", {"name": "joint", "system": {"noise_dbm": 104}}]})
    assert capsys.readouterr().err.count("noise_dbm = 104 is far above") == 1
