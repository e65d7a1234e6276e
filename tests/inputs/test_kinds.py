"""A file of another kind is called what it is, with a line that exports it."""

import gzip
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from simrepro import InputError, draw_problem
from simrepro.api import dry_run
from simrepro.inputs import curves

X, Y = np.array([10.0, 20, 30]), np.array([0.8, 3.7, 6.8])
POINTS = np.column_stack([X, Y])
TIKZ = "\\begin{tikzpicture}\n\\begin{axis}\n\\addplot table {%\n10 0.8\n20 3.7\n};\n"


def archive(*members):
    def save(name):
        with zipfile.ZipFile(name, "w") as file:
            for member in members:
                file.writestr(member, "10,0.8\n20,3.7\n")

    return save


def holding(content):
    return lambda name: Path(name).write_bytes(content)


ARRAYS = {
    "a.mat": (lambda name: savemat(name, {"x": X, "y": Y}), "a MAT file"),
    "packed.mat": (lambda name: savemat(name, {"x": X}, do_compression=True), "a MAT file"),
    "v4.mat": (lambda name: savemat(name, {"x": X}, format="4"), "a MAT file"),
    "mat.csv": (lambda name: savemat(name, {"x": X}), "a MAT file"),
    "a.npy": (lambda name: np.save(name, POINTS), "a NumPy file"),
    "a.npz": (lambda name: np.savez(name, x=X, y=Y), "a NumPy file"),
    "a.h5": (holding(b"\x89HDF\r\n\x1a\n"), "an HDF5 file"),
}
OTHERS = {
    "a.fig": (lambda name: savemat(name, {"hgS_070000": {"type": "figure"}}), "a MATLAB figure"),
    "a.xlsx": (archive("[Content_Types].xml", "xl/workbook.xml"), "a workbook"),
    "a.ods": (archive("mimetype", "content.xml"), "a workbook"),
    "a.xls": (holding(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"), "a workbook"),
    "a.pt": (archive("a/data.pkl", "a/data/0"), "a PyTorch file"),
    "old.pth": (holding(pickle.dumps(0x1950A86A20F9469CFC6C, protocol=2)), "a PyTorch file"),
    "a.pkl": (holding(pickle.dumps(POINTS)), "a pickle"),
    "a.tex": (holding(TIKZ.encode()), "a TikZ picture"),
    "a.pdf": (holding(b"%PDF-1.4\n1 0 obj\n0 0 612 792\n"), "a picture"),
    "a.svg": (holding(b'<?xml version="1.0"?>\n<path d="M 1 2\nL 3 4\nL 5 6"/>'), "an XML file"),
    "a.zip": (archive("a.csv"), "an archive"),
    "cut.xlsx": (holding(b"PK\x03\x04\x14\0"), "an archive"),
    "a.csv.gz": (holding(gzip.compress(b"1,2\n", mtime=0)), "compressed"),
    "a.bin": (holding(b"1 2\n3 4\n" + POINTS.tobytes()), "a binary file"),
    "lfs.csv": (holding(b"version https://git-lfs.github.com/spec/v1\n"), "a Git LFS pointer"),
}


def refusal(config):
    with pytest.raises(InputError) as caught:
        dry_run(config)
    return str(caught.value)


@pytest.mark.parametrize("name", ARRAYS | OTHERS)
def test_as_an_overlay(run, name):
    save, kind = (ARRAYS | OTHERS)[name]
    save(name)
    with pytest.raises(InputError, match=f"{name} is {kind}"):
        run(overrides={"figures": {"overlay": name}})
    assert not Path("out").exists()


@pytest.mark.parametrize("key", ["channels", "stack", "atom_states"])
@pytest.mark.parametrize("name", OTHERS)
def test_as_a_part_of_the_model(key, name):
    save, kind = OTHERS[name]
    save(name)
    assert f"{name} is {kind}" in refusal({"system": {key: name}})


@pytest.mark.parametrize("key", ["channels", "atom_states"])
def test_a_tensor_is_sent_to_numpy(key):
    OTHERS["a.pt"][0]("a.pt")
    assert "Save it as .npz" in refusal({"system": {key: "a.pt"}})


@pytest.mark.parametrize("name", ["a.npy", "a.npz"])
def test_the_line_that_exports_a_numpy_file_gives_its_curve(name):
    ARRAYS[name][0](name)
    with pytest.raises(InputError) as caught:
        curves.read(name)
    exec(str(caught.value).partition("in Python: ")[2], {"numpy": np})
    assert curves.read("a-export.csv").curves[0].points.tolist() == POINTS.tolist()


def test_random_bytes_are_never_a_table():
    rng = np.random.default_rng(0)
    for _ in range(100):
        Path("a.dat").write_bytes(b"1 2\n3 4\n#" + rng.bytes(200))
        with pytest.raises(InputError, match="is a binary file"):
            curves.read("a.dat")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("ascii.mat", b"1 2\n3 4\n"),
        ("octave.txt", b"# Created by Octave 7.3.0\n# name: a\n# rows: 2\n 1 2\n 3 4\n"),
        ("for-tikz.dat", b"% \\addplot table {for-tikz.dat};\n1 2\n3 4\n"),
        ("crashed.csv", b"1,2\n3,4\n" + bytes(4096)),
        ("utf-32.csv", "1,2\n3,4\n".encode("utf-32")),
        ("appended.csv", b"x,y\r\n1,2\r\n" + "3,4\r\n".encode("utf-16-le")),  # PowerShell's >>
        ("matlab.csv", b"MATLAB 5.0 results\n1,2\n3,4\n\x1a"),
    ],
)
def test_text_stays_a_table(name, content):
    Path(name).write_bytes(content)
    assert curves.read(name).curves[0].points.tolist() == [[1, 2], [3, 4]]


def test_arrays_are_known_by_their_content():
    H = draw_problem(atoms=9).H
    savemat("h.dat", {"H": H})
    with zipfile.ZipFile("h.npz", "w") as file, file.open("H", "w") as member:
        np.save(member, H)
    for name in ("h.dat", "h.npz"):
        assert np.array_equal(draw_problem(atoms=9, channels=name).H, H)
