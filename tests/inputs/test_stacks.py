"""Stack files as MATLAB and NumPy users keep them."""

import numpy as np
import pytest
from helpers import numbers
from scipy.io import savemat

import simrepro
from simrepro import InputError, draw_problem
from simrepro.api import dry_run

RANDOM = np.random.default_rng(0)
F = RANDOM.normal(size=(4, 4, 4, 2)) @ [0.1, 0.1j]  # for N = 4, with the gaps first
F1 = RANDOM.normal(size=(4, 3, 2)) @ [0.1, 0.1j]
SYSTEM = {"atoms": 4, "antennas": 3, "users": 2}


def cell_array(matrices):
    cells = np.empty(len(matrices), object)
    for i, matrix in enumerate(matrices):
        cells[i] = matrix
    return cells


def save_v73(name, arrays):
    """Write as MATLAB does: the axes reversed, and a cell array as references."""

    def put(group, key, matrix):
        turned = np.ascontiguousarray(matrix.T)
        group[key] = turned.view([("real", float), ("imag", float)])
        group[key].attrs["MATLAB_class"] = np.bytes_("double")
        return group[key].ref

    h5py = pytest.importorskip("h5py")
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, array in arrays.items():
            if array.dtype != object:
                put(file, key, array)
                continue
            references = [[put(file, f"#refs#/{i}", cell)] for i, cell in enumerate(array)]
            file.create_dataset(key, data=references, dtype=h5py.ref_dtype)
            file[key].attrs["MATLAB_class"] = np.bytes_("cell")


def save_compressed(name, arrays):
    savemat(name, arrays, do_compression=True)


def said(capsys, name, **keys):
    dry_run({"system": SYSTEM | {"stack": name} | keys})
    return capsys.readouterr().err


@pytest.mark.parametrize("save", [savemat, save_compressed, save_v73])
def test_a_cell_for_each_gap(save, capsys):
    save("s.mat", {"F1": F1, "F": cell_array(F[:2])})
    assert np.array_equal(draw_problem(stack="s.mat", layers=3, **SYSTEM).F, F[:2])
    assert said(capsys, "s.mat", layers=3) == "s.mat: F1 (4×3), and F for 2 gaps, from its cells\n"
    with pytest.raises(InputError, match=r"F has 2 cells.*need 3 of 4×4"):
        draw_problem(stack="s.mat", layers=4, **SYSTEM)
    save("s.mat", {"F": cell_array([F1, F[0]])})
    with pytest.raises(InputError, match=r"of one shape.*feed's matrix as F1"):
        draw_problem(stack="s.mat", layers=3, **SYSTEM)


@pytest.mark.parametrize(
    ("name", "save", "gap_axis", "how"),
    [
        ("s.mat", savemat, -1, "F(:,:,l)"),
        ("s.mat", save_v73, -1, "F(:,:,l)"),
        ("s.npz", lambda name, arrays: np.savez(name, **arrays), 0, "F[l]"),
    ],
)
def test_a_cube_is_read_as_its_writer_means_it(name, save, gap_axis, how, capsys):
    save(name, {"F": np.moveaxis(F, 0, gap_axis)})
    assert np.array_equal(draw_problem(stack=name, layers=5, **SYSTEM).F, F)
    assert f"Gap l is taken to be {how}" in said(capsys, name, layers=5)


def test_a_cube_from_replay_is_read_as_we_wrote_it(run, capsys):
    np.savez("s.npz", F=F)
    config = {"trials": 1, "system": SYSTEM | {"layers": 5}, "schemes": "random-phases"}
    run(config, overrides={"stack": "s.npz"})
    simrepro.replay("out", numbers("out")[0]["job"], "job.mat")
    assert np.array_equal(draw_problem(stack="job.mat", layers=5, **SYSTEM).F, F)
    capsys.readouterr()
    assert "warning" not in said(capsys, "job.mat", layers=5)


@pytest.mark.parametrize(
    ("arrays", "warning"),
    [
        ({"F1": F1, "F2": F[0], "F3": F[1]}, "F2 and F3 are not used, though shaped like F."),
        ({"F1": F1, "W": cell_array(F[:2])}, "W is not used, though shaped like F."),
        ({"F": F[0], "feed": F1}, "To use such an array, save it as F1."),
    ],
)
def test_an_unused_matrix_is_named(arrays, warning, capsys):
    savemat("s.mat", arrays | {"pitch": 0.5, "note": "text"})
    text = said(capsys, "s.mat", layers=3)
    assert warning in text
    assert "comes from the diffraction model" in text
    assert text.count("is not used") + text.count("are not used") == 1


@pytest.mark.parametrize(
    ("matrix", "is_told"),
    [(F[0], True), (F[:2], True), (F[0] + F[0].T, False), (F[:2] + F[:2].swapaxes(1, 2), False)],
)
def test_the_order_of_a_plain_hdf5_file_is_told_where_it_matters(matrix, is_told, capsys):
    with pytest.importorskip("h5py").File("s.h5", "w") as file:
        file.update(F=1e-9 * matrix, F1=F1)
    assert np.array_equal(draw_problem(stack="s.h5", layers=3, **SYSTEM).F, 1e-9 * matrix)
    warning = "F is not symmetric, and is read in Python's order"
    assert (warning in said(capsys, "s.h5", layers=3)) == is_told
    save_v73("s.mat", {"F": F[0]})
    assert "warning" not in said(capsys, "s.mat", layers=3)


@pytest.mark.parametrize("block_bytes", [512, 1024, 2**19])
@pytest.mark.parametrize("block", [b"", b"<?xml version='1.0'?><solver/>"])
def test_a_user_block_does_not_make_an_hdf5_file_matlabs(block_bytes, block, capsys):
    with pytest.importorskip("h5py").File("s.h5", "w", userblock_size=block_bytes) as file:
        file["F"] = F[0]
    with open("s.h5", "r+b") as file:
        file.write(block)
    assert np.array_equal(draw_problem(stack="s.h5", **SYSTEM).F, F[0])
    assert "is read in Python's order" in said(capsys, "s.h5")


def test_matlabs_header_makes_an_hdf5_file_matlabs():
    with pytest.importorskip("h5py").File("s.mat", "w", userblock_size=512) as file:
        file["F"] = F[0].T
    with open("s.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    assert np.array_equal(draw_problem(stack="s.mat", **SYSTEM).F, F[0])


def test_every_other_array_is_named(capsys):
    names = ["H", *(f"setting{number}" for number in range(9))]
    np.savez("s.npz", F=F[0], **dict.fromkeys(names, 1.0))
    assert f"the stack does not use {', '.join(names[:-1])} and setting8\n" in said(capsys, "s.npz")


@pytest.mark.parametrize("axes", [0, -1, 1, (0, 1), (0, -1)])
@pytest.mark.parametrize("gaps", [F[0], F[:2]], ids=["all gaps", "each gap"])
def test_an_axis_of_length_1_is_dropped(gaps, axes):
    np.savez("s.npz", F1=np.expand_dims(F1, axes), F=np.expand_dims(gaps, axes))
    problem = draw_problem(stack="s.npz", layers=3, **SYSTEM)
    assert np.array_equal(problem.F1, F1)
    assert np.array_equal(problem.F, gaps)
