"""A run directory holds the code of its rows, and a co-author can run it."""

import linecache
import re
import shlex
import shutil
from contextlib import suppress
from functools import partial
from itertools import count
from pathlib import Path

import pytest
from helpers import ROOT, TINY, cli, numbers

import simrepro
from simrepro import InputError

SCHEME = """
@simrepro.scheme("{}")
def design(problem):
    problem.report(seen=share())
    return problem.theta0, problem.W0
"""
PLUGIN = "import simrepro\nfrom kit import share\n" + SCHEME.format("mine")

pytestmark = pytest.mark.usefixtures("forget_decorated_functions")


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(text.encode())


def project(value, folder="project", plugin=PLUGIN):
    write(f"{folder}/own.py", plugin)
    write(f"{folder}/kit/__init__.py", "from .plain.values import share")
    write(f"{folder}/kit/plain/values.py", f"share = lambda: {value}")
    return f"{folder}/own.py"


def files(folder):
    found = filter(Path.is_file, Path(folder).rglob("*"))
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in found}


def offered(message):
    """Return the arguments of the command that ends a refusal."""
    return shlex.split(re.sub(r"^.*simrepro (?=run|replay)", "", message.splitlines()[-1]))


def seen(done):
    return [row["mean_seen"] for row in done.summary]


def test_a_co_author_reproduces_a_run_by_the_refusals_command(run):
    run(TINY, plugins=project(3))
    assert files("out/code") == files("project")
    shutil.rmtree("project")
    Path("out").rename("Ann's run")
    refusal = cli("run", "Ann's run/config.yaml", "--out", "again", "--trials", 2, code=2).stderr
    assert not Path("again").exists()
    cli(*offered(refusal), "--jobs", 1, "--no-plot")
    assert numbers("again") == numbers("Ann's run")

    row = numbers("again")[0]
    refusal = cli("replay", "Ann's run", row["job"], "--out", "job.npz", code=2).stderr
    assert f"{float(row['asr_bits']):.4f}" in cli(*offered(refusal)).stdout


def test_the_copy_goes_on_with_its_own_run(run):
    run(TINY, plugins=project(3))
    shutil.rmtree("project")
    for file in Path("out/code").rglob("*.py"):  # as git checks it out on Windows
        file.write_bytes(file.read_bytes().replace(b"\n", b"\r\n"))
    before = files("out/code")
    assert run("out/config.yaml", plugins="out/code/own.py", trials=3).solved == 1
    assert run("out/config.yaml", plugins="out/code/own.py", fresh=True).solved == 3
    assert files("out/code").keys() == before.keys()


@pytest.mark.parametrize("fresh", [False, True])
def test_rows_that_are_archived_take_their_code_along(run, fresh):
    run(TINY, plugins=project(1))
    first = files("project")
    shutil.rmtree("project/kit")
    write("project/kit.py", "share = lambda: 2")
    run(TINY, plugins="project/own.py", fresh=fresh)
    (earlier,) = Path("out/set-aside").iterdir()
    assert files(earlier / "code") == first
    assert files("out/code") == files("project")
    assert not Path("out/code/kit").exists()
    assert seen(run(earlier / "config.yaml", "again", plugins=earlier / "code/own.py")) == [1]


def test_a_new_comment_leaves_the_copy_as_the_rows_were_made(run):
    run(TINY, plugins=project(1))
    first = files("project")
    assert run(TINY, plugins=project(1, plugin=f"# New.\n{PLUGIN}"), trials=3).solved == 1
    assert files("out/code") == first


def test_an_edit_during_the_run_is_not_in_the_copy(run):
    editing = f"{PLUGIN}\nopen(__file__, 'w').close()\n"
    run(TINY, plugins=project(1, plugin=editing))
    assert Path("out/code/own.py").read_text(encoding="utf-8") == editing


def test_plugins_with_files_of_one_name_each_keep_their_own(run):
    paths = [project(1, "a"), project(2, "b", PLUGIN.replace("mine", "other"))]
    run(TINY | {"schemes": ["mine", "other"]}, plugins=paths)
    with pytest.raises(InputError) as refusal:
        run("out/config.yaml", "again")
    copies = [word for word in offered(str(refusal.value)) if word.endswith(".py")]
    assert copies == ["out/code/own.py", "out/code/2/own.py"]
    assert seen(run("out/config.yaml", "again", plugins=copies)) == [1, 2]


def test_a_scheme_that_the_config_has_dropped_keeps_its_code_with_its_rows(run):
    both = PLUGIN + SCHEME.format("other")
    run(TINY | {"schemes": ["mine", "other"]}, plugins=project(1, plugin=both))
    first = files("project")
    assert files("out/code") == first
    run(TINY, plugins=project(2, plugin=both))
    assert files("out/code/2") == first
    assert Path("out/code/kit/plain/values.py").read_bytes().endswith(b"2")
    run(TINY | {"schemes": ["mine", "other"]}, plugins="project/own.py")
    assert files("out/code") == files("project")


@pytest.mark.parametrize("fresh", [False, True])
def test_a_users_own_folder_of_that_name_is_not_touched(run, fresh):
    run(TINY, ".", plugins=project(1, "code"))
    project(2, "code")
    assert seen(run(TINY, ".", plugins="code/own.py", fresh=fresh)) == [2]
    project(2, "expected")
    project(2, "expected/2")
    assert files("code") == files("expected")


def test_an_edited_copy_is_the_users_and_is_not_taken_for_the_rows_code(run, capsys):
    run(TINY, plugins=project(1))
    write("out/code/kit/plain/values.py", "share = lambda: 2")
    edited = files("out/code")
    with pytest.raises(InputError) as refusal:
        run("out/config.yaml")
    assert "copy" not in str(refusal.value)
    assert seen(run("out/config.yaml", plugins="out/code/own.py")) == [2]
    assert "was edited or removed" in capsys.readouterr().err
    assert not list(Path("out/set-aside").rglob("*.py"))
    assert files("out/code/2") == edited
    assert edited.items() <= files("out/code").items()


def test_a_file_keeps_the_encoding_that_it_names(run):
    source = f"# coding: cp1252\nimport simrepro\nshare = lambda: len('é'){SCHEME.format('mine')}"
    Path("own.py").write_bytes(source.encode("cp1252"))
    run(TINY, plugins="own.py")
    assert files("out/code") == {"own.py": source.encode("cp1252")}


@pytest.mark.parametrize("has_source", [True, False])
def test_a_function_from_a_notebook_is_kept_to_be_read(run, monkeypatch, has_source):
    def cell(value):
        text = f"import simrepro\nSTEP = {value}\ndef share():\n    return STEP  # why\n"
        text += SCHEME.format("a/b")
        if has_source:  # as IPython registers a cell
            entry = len(text), None, text.splitlines(keepends=True), "<cell>"
            monkeypatch.setitem(linecache.cache, "<cell>", entry)
        name = "<cell>" if has_source else "<nowhere>"
        exec(compile(text, name, "exec"), namespace := {"__name__": "__main__"})
        return namespace["design"]

    for value in (1, 2):
        run(TINY | {"schemes": ["a/b"]}, plugins=cell(value))
    kept = Path("out/code/a-b-source.txt").read_text(encoding="utf-8")
    (earlier,) = Path("out/set-aside").glob("*/code/a-b-source.txt")
    assert "STEP = 2" in kept
    assert "STEP = 1" in earlier.read_text(encoding="utf-8")
    assert ("return STEP  # why" in kept) == ("def design(problem):" in kept) == has_source
    assert ("did not keep its source" in kept) != has_source
    with pytest.raises(InputError, match=r"a-b-source\.txt shows the function"):
        run("out/config.yaml")


def test_a_run_of_built_in_schemes_has_no_such_folder(run):
    run()
    assert not Path("out/code").exists()


def test_an_earlier_releases_run_gets_its_code_when_it_runs_again(run):
    shutil.copytree(ROOT / "tests/data/format-3-rounding", "out")
    simrepro.check("out")
    assert not Path("out/code").exists()
    run("out/users-config.yaml", plugins="out/plugin.txt", overrides={"phase_rounding": "refine"})
    assert files("out/code") == {"plugin.txt": Path("out/plugin.txt").read_bytes()}


CHOOSING = """
import importlib, simrepro

@simrepro.scheme("mine")
def design(problem, *, module: str = "half"):
    problem.report(seen=importlib.import_module(module).SHARE)
    return problem.theta0, problem.W0
"""


@pytest.mark.parametrize("module", ["half", "kit.half"])
def test_a_module_that_a_job_chooses_is_kept_and_followed(run, module):
    config = TINY | {"schemes": [{"name": "mine", "module": module}]}
    path = f"project/{module.replace('.', '/')}.py"
    write("project/own.py", CHOOSING)
    write(path, "SHARE = 1")
    run(config, plugins="project/own.py", executor=None, jobs=1)
    first = files("project")
    assert files("out/code") == first

    write(path, "SHARE = 1  # A comment.")
    assert run(config, plugins="project/own.py", trials=3).solved == 1
    assert files("out/code") == first

    write(path, "SHARE = 2")
    assert seen(run(config, plugins="project/own.py", recheck=False)) == [2]
    assert files("out/code") == files("project")
    (earlier,) = Path("out/set-aside").iterdir()
    assert files(earlier / "code") == first

    shutil.rmtree("project")
    assert seen(run("out/config.yaml", "again", plugins="out/code/own.py")) == [2]
    assert run("out/config.yaml", plugins="out/code/own.py").solved == 0


def test_a_chosen_module_that_changes_during_the_run_is_reported(run, capsys):
    edit = """open("half.py", "w").write("SHARE = 2"); CALLS.append(1)\n    return"""
    write("own.py", CHOOSING.replace("return", edit) + "CALLS = []")  # it is loaded for each trial
    write("half.py", "SHARE = 1")
    run(TINY, plugins="own.py", recheck=False)
    assert "half.py has changed, so the rows of 'mine' may mix" in capsys.readouterr().err


class Killed(BaseException):
    pass


def is_killed_at(step, monkeypatch, action):
    """Call `action`, and let it change no file after so many renames and removals."""
    changes = []

    def dying(change):
        def changed(path, *arguments, **options):
            if "out" in path.parts and "lock" not in path.name and path.exists():
                changes.append(path)
                if len(changes) > step:
                    raise Killed
            return change(path, *arguments, **options)

        return changed

    with monkeypatch.context() as patch, suppress(Killed):
        patch.setattr(Path, "replace", dying(Path.replace))
        patch.setattr(Path, "unlink", dying(Path.unlink))
        action()
        return False
    return True


@pytest.mark.parametrize(
    ("schemes", "fresh"),
    [(["random-phases"], False), (["mine"], False), (["mine"], True), (["mine", "other"], False)],
)
def test_the_copy_is_right_after_a_kill_at_any_write(run, monkeypatch, schemes, fresh):
    def version(value):
        other = f"VERSION = {value}\nshare = lambda: VERSION{SCHEME.format('other')}"
        write("project/own.py", CHOOSING + other)
        write("project/half.py", f"SHARE = {value}")
        return "project/own.py"

    config = TINY | {"trials": 1}
    run(config | {"schemes": schemes}, "start", plugins=version(1))
    first = Path("project/own.py").read_bytes()
    for step in count():
        shutil.rmtree("out", ignore_errors=True)
        shutil.copytree("start", "out")
        second = partial(run, config, plugins=version(2), fresh=fresh, recheck=False)
        if not is_killed_at(step, monkeypatch, second):
            break
        if Path("out/trials.csv").exists() and (rows := numbers("out")):
            wanted = Path("out/config.yaml").read_text(encoding="utf-8")
            for row in rows:
                if row.get("seen") and f"name: {row['scheme']}\n" in wanted:
                    assert f"VERSION = {row['seen'][0]}".encode() in files("out/code")["own.py"]

        assert seen(run(config, plugins=version(3), recheck=False)) == [3]
        dropped = {"2/own.py": first} if "other" in schemes else {}
        assert files("out/code") == files("project") | dropped
    assert step > 5
