"""Listing the arrays of a file, also those that are too large to unpack."""

import struct
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pytest
from scipy import io
from scipy.io import savemat

from simrepro import InputError, draw_problem
from simrepro.inputs.arrays import array_files


def test_every_sample_of_scipys_is_listed_with_the_arrays_that_it_loads():
    """They come from many versions of MATLAB, on machines of either byte order."""
    samples = sorted((Path(io.__file__).parent / "matlab/tests/data").glob("test[!h]*.mat"))
    if not samples:
        pytest.skip("this SciPy ships no samples")
    for sample in samples:
        loaded = io.loadmat(sample)
        expected = {
            name: value.tolist()
            for name, value in loaded.items()
            if type(value) is np.ndarray and value.dtype.kind in "iufc" and value.size
            if not name.startswith("__")
        }
        variables = array_files.read(str(sample)).values()
        assert {v.name: v.values.tolist() for v in variables if v.holds_numbers} == expected


def only_the_header(name, variable, shape):
    """Write a file that declares an array, and would fail or fill the memory if it were read."""
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    if name.endswith(".npy"):
        with open(name, "wb") as file:
            np.lib.format.write_array_header_1_0(file, header)
    elif name.endswith(".npz"):
        with zipfile.ZipFile(name, "w") as archive, archive.open(f"{variable}.npy", "w") as file:
            np.lib.format.write_array_header_1_0(file, header)
    elif name.endswith(".h5"):
        with pytest.importorskip("h5py").File(name, "w") as file:
            file.create_dataset(variable, shape, float, chunks=True)
    else:
        small = tuple(range(2, 2 + len(shape)))
        savemat(name, {variable: np.ones(small)})
        data = Path(name).read_bytes()
        dimensions = struct.Struct(f"={len(shape)}i")
        packed = zlib.compress(data[128:].replace(dimensions.pack(*small), dimensions.pack(*shape)))
        Path(name).write_bytes(data[:128] + struct.pack("=II", 15, len(packed)) + packed)


@pytest.mark.parametrize("ending", ["npy", "npz", "h5", "mat"])
@pytest.mark.parametrize(
    ("key", "variable", "shape", "message"),
    [
        ("stack", "F", (200000, 200000), "200000×200000"),
        ("channels", "H", (200000, 200000), "H is 200000×200000, but 256 users"),
        ("channels", "H", (10**6, 256, 1024), "needs 8,388.6 GB of memory"),
        ("atom_states", "states", (10**9, 1), "up to 1,024"),
    ],
)
def test_a_huge_array_is_refused_by_its_shape(ending, key, variable, shape, message):
    only_the_header(f"a.{ending}", variable, shape)
    with pytest.raises(InputError, match=message):
        draw_problem(atoms=1024, users=256, **{key: f"a.{ending}"})


def test_a_huge_array_that_is_not_needed_does_no_harm():
    F = np.eye(4) / 2
    only_the_header("s.npz", "field", (200000, 200000))
    with zipfile.ZipFile("s.npz", "a") as archive, archive.open("F.npy", "w") as file:
        np.save(file, F)
    assert np.array_equal(draw_problem(stack="s.npz", atoms=4).F, F)


@pytest.mark.parametrize("start", [b"", b"MATLAB 7.3 MAT-file".ljust(512)])
def test_without_h5py_its_files_say_what_to_install(monkeypatch, start):
    monkeypatch.setitem(sys.modules, "h5py", None)
    Path("h.mat").write_bytes(start + b"\x89HDF\r\n\x1a\n")
    with pytest.raises(InputError, match=r"needs the package h5py.*'-v7'.*pip install.* h5py$"):
        draw_problem(channels="h.mat")


def test_no_other_file_imports_h5py():
    savemat("h.mat", {"H": np.ones((4, 49))})
    code = "import simrepro, sys; simrepro.draw_problem(channels='h.mat'); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "scipy.io" in loaded
    assert "h5py" not in loaded
