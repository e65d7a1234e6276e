from pathlib import Path

import numpy as np
import pytest
from helpers import SMALL, numbers
from scipy.io import savemat

import simrepro
from simrepro import InputError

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
        ({"G": H}, {}, "holds G, but no H"),
        ({"H": H[:, :, :8]}, {}, "3×4×8.*trials×4×9"),
        ({"H": H[0].T}, {}, "conjugate transpose"),
        ({"H": H[0]}, {}, "--trials 1"),
        ({"H": H[None]}, {}, "1×3×4×9"),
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
        ("h.mat", b"MATLAB 7.3 MAT-file".ljust(600), "-v7"),
        ("h.mat", b"nonsense", "not a readable"),
        ("h.npz", b"nonsense", "not a .npz"),
        ("h.csv", b"1,2", ".npz or .mat"),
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
    assert {row["mean_asr_bits"] for row in run(overrides=edits, plot=True).summary} == {0}
