"""A key takes its own unit. Any other is refused with advice that leads to the right number."""

import re
from math import log, log10, pi

import pytest

from simrepro import InputError
from simrepro.config import overrides
from simrepro.config.keys import POINT_KEYS
from simrepro.config.load import load
from simrepro.config.points import expand
from simrepro.schemes.own import declare, options_of


def values(key, *edits, config=None, **options):
    loaded = load(config or {}, overrides.from_arguments(edits), **options)
    return [point.values[key] for point in expand(loaded)]


def refusal(*edits, config=None, **options):
    with pytest.raises(InputError) as caught:
        load(config or {}, overrides.from_arguments(edits), **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("power_dbm", "30 dBm", 30),
        ("power_dbm", "1e1dbm", 10),
        ("power_dbm", "20 [dBm]", 20),
        ("noise_dbm", "−90\xa0dBm", -90),
        ("carrier_ghz", "2.4GHz", 2.4),
        ("wavelength_mm", "10.7 mm", 10.7),
        ("thickness_wavelengths", "5λ", 5),
        ("atom_pitch_wavelengths", "0.25 lambda", 0.25),
        ("atom_area_square_wavelengths", "0.1 λ²", 0.1),
        ("atom_area_square_wavelengths", "0.1 lambda^2", 0.1),
        ("antenna_gain_db", "5 dBi", 5),
        ("csi_error_db", "-10 dB", -10),
        ("user_distance_m", "50 m", 50),
        ("phase_error_rad", "0.1 rad", 0.1),
        ("phase_bits", "2 bits", 2),
        ("tolerance", "1e-3 nats", 1e-3),
    ],
)
def test_a_key_takes_its_own_unit(key, typed, value):
    assert values(key, f"{key}={typed}") == [value]
    assert values(key, config={"sweep": {key: [typed]}}) == [value]


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("power_dbm", "1 W", 30),
        ("power_dbm", "200mW", 10 * log10(200)),
        ("power_dbm", "-3 dBW", 27),
        ("noise_dbm", "1e-13 W", -100),
        ("noise_dbm", "1 μW", -30),
        ("rician_factor", "20 dB", 100),
        ("atom_min_amplitude", "-20 dB", 0.1),
        ("carrier_ghz", "2400 MHz", 2.4),
        ("carrier_ghz", "28e9 Hz", 28),
        ("wavelength_mm", "0.0107 m", 10.7),
        ("user_distance_m", "0.2 km", 200),
        ("phase_error_rad", "10°", pi / 18),
        ("phase_error_rad", "0.1π", pi / 10),
        ("csi_error_db", "10 %", -10),
        ("layer_loss_db", "50%", 10 * log10(2)),
        ("antenna_gain_db", "3 dBd", 5.15),
        ("tolerance", "0.01 bit/s/Hz", 0.01 * log(2)),
    ],
)
def test_whoever_obeys_a_refusal_gets_the_value_that_was_meant(key, typed, value):
    for place in (key, f"sweep.{key}"):
        advised = re.search(r"write (\S+)\.( |$)", refusal(f"{place}={typed}"))[1]
        assert values(key, f"{place}={advised}") == pytest.approx([value], rel=1e-5)


@pytest.mark.parametrize(
    ("edit", "said"),
    [
        ("noise_dbm=-174 dBm/Hz", "add 10·log10(bandwidth in Hz)"),
        ("power_dbm=10 dB", "relative to 1 W, add 30"),
        ("power_dbm=0 W", "10·log10(W) + 30"),
        ("power_dbm=1,5 W", "decimal point"),
        ("power_dbm=0:5:30 dBm", "under 'sweep'"),
        ("thickness_wavelengths=5 cm", "Divide the length by λ"),
        ("atom_area_square_wavelengths=28 mm2", "Divide the area by λ²"),
        ("wavelength_mm=28 GHz", "set carrier_ghz"),
        ("carrier_ghz=28e9", "is in GHz"),
        ("phase_bits=4 levels", "For 2^b states, write b"),
        ("trials=10k", "with any factor or unit"),
        ("sweep.power_dbm=[1, 2] W", "write it after each value"),
        ("sweep.power_dbm=1 W:30 dBm", "with any factor or unit"),
    ],
)
def test_where_no_number_follows_the_refusal_gives_the_way(edit, said):
    assert said in refusal(edit)


@pytest.mark.parametrize("key", [key for key, one in POINT_KEYS.items() if one.kind == "real"])
def test_no_key_reads_past_a_foreign_unit(key):
    assert "'1 furlong' is not" in refusal(f"{key}=1 furlong")


@pytest.mark.parametrize(
    "typed", ["10:10:30 dBm", "10 dBm:10 dB:30 dBm", "[10 dBm, 20:10:30dBm]", "[10, 20, 30 dBm]"]
)
def test_a_range_takes_the_unit_too(typed):
    assert values("power_dbm", f"sweep.power_dbm={typed}") == [10, 20, 30]


def test_a_range_in_another_unit_is_refused_with_all_its_values():
    assert "write [1, 10, 100]." in refusal("sweep.rician_factor=0:10:20 dB")


def test_pairs_have_a_unit_for_each_place():
    assert values("atom_states", "atom_states=[[-1 dB, 90°]]") == [((-1, 90),)]
    assert "write 180." in refusal("atom_states=[[0, 3.14159265 rad]]")
    assert values("user_positions_m", "K=1", "user_positions_m=[[0 m, 9 m]]") == [((0, 9),)]
    assert "write 100." in refusal("K=1", "user_positions_m=[[0, 0.1 km]]")


def test_an_option_has_the_unit_that_its_name_ends_in():
    def mine(problem, floor_dbm=0.0, note_db="", m=1):
        raise NotImplementedError

    plugins = {"mine": declare("mine", options_of(mine, "mine"), "hash")}
    options = {"config": {"schemes": ["mine"]}, "plugins": plugins}
    assert values("mine.floor_dbm", "sweep.mine.floor_dbm=1..2 dBm", **options) == [1, 2]
    assert "write 30." in refusal("mine.floor_dbm=1 W", **options)
    assert values("mine.note_db", "sweep.mine.note_db=1:2 dB", **options) == ["1:2 dB"]
    assert "not a finite number" in refusal("mine.m=3 m", **options)
