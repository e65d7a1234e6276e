import gzip
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, numbers
from scipy import io
from scipy.io import savemat

import simrepro
from simrepro import InputError
from simrepro.api import dry_run

H = np.array([simrepro.draw_problem(trial, atoms=9).H for trial in range(3)])


def rates(folder):
    return {(r["scheme"], r["layers"], r["trial"]): r["asr_bits"] for r in numbers(folder)}


@pytest.mark.parametrize("name", ["first.npz", "first.mat", "last.mat"])
def test_a_file_of_the_drawn_channels_gives_the_same_results(run, name):
    Path("sub").mkdir()
    array = np.moveaxis(H, 0, -1) if "last" in name else H
    savemat(f"sub/{name}", {"H": array}) if "mat" in name else np.savez(f"sub/{name}", H=array)
    config = SMALL.replace("trials: 2\n", "").replace("atoms: 9", f"atoms: 9, channels: {name}")
    Path("sub/own.yaml").write_text(config)
    run("sub/own.yaml", "own")
    run(trials=3)
    assert rates("own") == rates("out")
    assert run("own/config.yaml", "own").solved == 0
    Path("sub", name).unlink()
    assert simrepro.plot("own", formats="tex")


@pytest.mark.parametrize("name", ["job.npz", "job.mat"])
def test_a_replay_file_loads(run, name):
    run(trials=1)
    simrepro.replay("out", numbers("out")[0]["job"], name)
    run(out="own", trials=1, overrides={"channels": name})
    assert rates("own") == rates("out")


def test_the_content_is_the_identity_not_the_path(run):
    np.savez("a.npz", H=H)
    savemat("b.mat", {"H": H})
    assert [run(overrides={"channels": name}).solved for name in ("a.npz", "b.mat")] == [8, 0]
    savemat("b.mat", {"H": 2 * H})
    for edit in ({"channels": "b.mat"}, {}):
        with pytest.raises(InputError, match=r"system\.channels: other content"):
            run(overrides=edit)


@pytest.mark.parametrize(
    ("arrays", "edit", "said"),
    [
        ({"G": H, "E": H}, {}, "G, E all fit.*channel_variable: G"),
        ({"G": H[:, :2], "E": H[0, 0]}, {}, r"G \(3×2×9\).*none fits"),
        ({"H_imag": H.imag, "H_real": H.real}, {}, r"save H = H_real \+ 1j \* H_imag"),
        ({"G": H}, {"channel_variable": "g2"}, "'g2' is not in it"),
        ({"H": H[:, :, :8]}, {}, "3×4×8.*trials×4×9"),
        ({"H": H[0].T}, {}, "conjugate transpose"),
        ({"H": H[0]}, {}, "--trials 1"),
        ({"H": np.array([H, H])}, {}, "2×3×4×9.*one slice"),
        ({"H": np.ones((4, 4, 4))}, {"atoms": 4}, "ambiguous"),
        ({"H": H * np.array([1, np.nan, 1])[:, None, None]}, {}, r"not finite.*\(1, 0, 0\)"),
        ({"H": np.array([{}], object)}, {}, "pickled"),
        ({"H": np.array(["text"])}, {}, "numbers"),
        ({"H": H}, {"schemes": "digital"}, "path loss"),
        ({"H": H}, {"sweep.user_distance_m": [50, 60]}, "no effect"),
    ],
)
def test_bad_arrays(run, arrays, edit, said):
    np.savez("h.npz", **arrays)
    with pytest.raises(InputError, match=said):
        run(overrides={"channels": "h.npz"} | edit)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("h.mat", b"MATLAB 7.3 MAT-file".ljust(600), "not a readable"),
        ("h.mat", b"Octave-1-L\0", r"Octave's own binary.*save\('-v7', 'h.mat'\)"),
        ("h.mat", gzip.compress(b"Octave-1-L", mtime=0), "gzip.*-v7"),
        ("h.mat", b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
        ("h.mat", b"nonsense", "is text"),
        ("h.npz", b"PK\x03\x04", "not a readable"),
        ("h.npz", b"nonsense", "not a .npz"),
        ("h.csv", b"1,2", ".npy or .mat"),
    ],
)
def test_bad_files(run, name, content, said):
    Path(name).write_bytes(content)
    with pytest.raises(InputError, match=said):
        run(overrides={"channels": name})


def test_a_silent_channel_gives_zero_not_nan(run):
    np.savez("h.npz", H=0 * H)
    schemes = ["iterative-w-first", "joint", "waterfilling-gradient", "upper-bound"]
    edits = {"channels": "h.npz", "architecture": "without_db", "schemes": schemes}
    summary = run(overrides=edits, plot=True).summary
    assert {(row["mean_asr_bits"], row["stalled"]) for row in summary} == {(0, 0)}


def save_hdf5(name):
    with pytest.importorskip("h5py").File(name, "w", userblock_size=512) as file:
        turned = np.ascontiguousarray(np.moveaxis(H, 0, -1).T)
        file["H"] = turned.view([("real", float), ("imag", float)])
        file["H"].attrs["MATLAB_class"] = np.bytes_("double")
    with open(name, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_appended(name):
    savemat(name, {"H": 2 * H[0]})
    savemat("newer.mat", {"H": H, "note": "text"})
    Path(name).write_bytes(Path(name).read_bytes() + Path("newer.mat").read_bytes()[128:])


def save_plain(name, array=H):
    with pytest.importorskip("h5py").File(name, "w") as file:
        file["H"] = array


def save_trials(name):
    with open(name, "wb") as file:
        for one in H:
            np.save(file, one)


SAVERS = {
    "plain.npy": lambda name: np.save(name, H),
    "positional.npz": lambda name: np.savez(name, H),
    "beside.npz": lambda name: np.savez(name, snr=np.arange(5), H=H),
    "axes.npz": lambda name: np.savez(name, H=H.reshape(3, 4, 1, 1, 9, 1, 1)),
    "middle.npz": lambda name: np.savez(name, H=H.swapaxes(0, 1)),
    "v73.mat": save_hdf5,
    "h5py.h5": save_plain,
    "appended.npy": save_trials,
    "appended.mat": save_appended,
}


@pytest.mark.parametrize("name", SAVERS)
def test_files_as_people_ship_them(name, capsys):
    SAVERS[name](name)
    dry_run({"system": {"atoms": 9, "channels": name}})
    assert re.fullmatch(
        f"{name}: 3 trials of 4 users and 9 atoms, from .*\n", capsys.readouterr().err
    )
    assert np.array_equal(simrepro.draw_problem(2, atoms=9, channels=name).H, H[2])


def test_a_variable_can_be_chosen_and_swept(run):
    np.savez("h.npz", near=2 * H, far=H)
    edits = {"channels": "h.npz", "sweep.channel_variable": ["far", "near"], "sweep.layers": 1}
    far, _, near, _ = run(overrides=edits).summary
    assert near["mean_asr_bits"] > far["mean_asr_bits"] + 1
    assert simrepro.figures("out")


def test_fading_gets_the_models_path_loss():
    np.savez("h.npz", H=np.full((4, 9), 1j))
    p = simrepro.draw_problem(atoms=9, channels="h.npz", channel_kind="fading", user_radius_m=0)
    assert -20 * np.log10(abs(p.H)) == pytest.approx(131.52, abs=0.02)
    assert p.H_direct is not None


@pytest.mark.parametrize(
    ("arrays", "kind", "said"),
    [
        ({"H": H / abs(H)}, "full", "SNR of 134 dB.*'channel_kind: fading'"),
        ({"H": H}, "fading", "a path loss already"),
        ({"H": np.stack([H[0].real, H[0].imag], -1)}, "full", "is real.*real and imaginary parts"),
        ({"H": H * np.array([1, 0, 1])[:, None, None]}, "full", r"zeros in trial 1 \("),
        ({"snr": np.arange(5), "G": H}, "full", "no H, so its G is used[^1]*$"),
        ({"Hr": H[0].T, "theta": H[0] / abs(H[0])}, "fading", "theta is used.*modulus 1"),
        ({"H": np.resize(H, (9, 4, 9))}, "full", "9×4×9.*read as trials×K×N"),
        ({"H": np.resize(H, (4, 9, 9))}, "full", "4×9×9.*read as K×N×trials"),
        ({"H": H, "H_estimate": H}, "full", "H_estimate is not used, though shaped like H"),
        ({"H": H, "F": np.eye(9)}, "full", "its F is not used, and differs"),
        ({"H": H, "F1": simrepro.draw_problem(atoms=9).F1}, "full", "^h.npz: 3 trials.*\n$"),
    ],
)
def test_suspicious_files_run_with_a_warning(arrays, kind, said, capsys):
    np.savez("h.npz", **arrays)
    dry_run({"system": {"atoms": 9, "channels": "h.npz", "channel_kind": kind}})
    assert re.search(said, capsys.readouterr().err)


def test_blocked_users_draw_one_warning(capsys):
    blocked = H.copy()
    blocked[:, 2] = blocked[1, 0] = 0
    np.savez("h.npz", H=blocked)
    dry_run({"system": {"atoms": 9, "channels": "h.npz"}, "sweep": {"layers": [1, 2]}})
    (warning,) = re.findall("warning: .*", capsys.readouterr().err)
    assert "zeros for user 1 in 1 of 3 trials and user 3 in 3 of 3 trials" in warning


def read(name, trial=2, **settings):
    return simrepro.draw_problem(trial, channels=name, **{"atoms": 9} | settings).H


def test_hdf5_axes_are_those_of_its_writer(capsys):
    square = np.random.default_rng(0).normal(size=(9, 4, 9)) + 1j
    save_plain("square.h5", square)
    assert np.array_equal(read("square.h5"), square[2])
    save_plain("julia.h5", H.T)
    assert np.array_equal(read("julia.h5"), H[2])
    dry_run({"system": {"atoms": 9, "channels": "julia.h5"}})
    assert "axes reversed" in capsys.readouterr().err


def test_matlabs_hdf5_as_it_comes():
    h5py = pytest.importorskip("h5py")
    sample = Path(io.__file__).parent / "matlab/tests/data/testhdf5_7.4_GLNX86.mat"
    if sample.exists():
        assert read(sample, 0, users=1)[0] == pytest.approx(np.arange(9) * np.pi / 4)
    save_hdf5("a.mat")
    with h5py.File("a.mat", "r+") as file:  # and it stays open, as in a notebook
        file["none"], file["whole"] = np.array([4, 9], np.uint64), np.ones((9, 4), np.int16)
        file["none"].attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_empty=1)
        file["whole"].attrs["MATLAB_class"] = np.bytes_("int16")
        file.create_dataset("huge", (10**7, 10**7), float, chunks=(8, 8))
        assert np.array_equal(read("a.mat"), H[2])
        assert (read("a.mat", 0, channel_variable="whole") == 1).all()
        with pytest.raises(InputError, match="none is not a full array"):
            read("a.mat", 0, channel_variable="none", users=1, atoms="2x1")


def test_a_moved_project_finds_its_files(run, capsys):
    def net(problem, weights: Path):
        return problem.theta0, problem.W0 * float(weights.read_text())

    Path("old/data").mkdir(parents=True)
    np.save("old/data/h.npy", H)
    Path("old/w.txt").write_text("0.5")
    edits = {
        "channels": "old/data/h.npy",
        "schemes": {"name": "net", "options": {"weights": "old/w.txt"}},
    }
    run(out="old/results/c", overrides=edits, plugins=net)
    shutil.move("old", "new")
    row = numbers("new/results/c")[0]
    arrays = simrepro.replay("new/results/c", row["job"], plugins=net)
    assert arrays["asr_bits"] == float(row["asr_bits"])
    assert f"{Path('new/data/h.npy').resolve()} is used instead" in capsys.readouterr().err
    np.save("new/data/h.npy", 2 * H)
    with pytest.raises(InputError, match="a file, which has changed"):
        simrepro.replay("new/results/c", row["job"], plugins=net)
    np.save("new/data/h.npy", H)
    assert run("new/results/c/config.yaml", "new/results/c", trials=3, plugins=net).solved == 2
