"""Printed commands, pasted into real shells; and output to files, pipes and closed terminals."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from unittest.mock import Mock

import pytest
from helpers import COMMAND, SMALL, WINDOWS, WINE, cli, count_rows, not_on_windows, wait_for

from simrepro.terminal.commands import command, install_command, python_command, quoted

# Each reads lines from its standard input, as it would from a keyboard.
SHELLS = {
    "cmd": ["/q", "/d"],
    "powershell": ["-NoProfile", "-Command", "-"],
    "pwsh": ["-NoProfile", "-Command", "-"],
    "sh": [],
}
WORDS = [
    "my run",
    "Ann's",
    "Mes études",
    "R&D (2)",
    "50%",
    "%PATH% and %OS%",
    "$HOME",
    "it's $5 & 5%",
    "a`b!c^d;e",
    "~#@",
    "sweep.L=[1,2]",
    r"channels=[a\b.mat,c\\d.mat]",
]
TALKATIVE = """\
import sys, time, simrepro
from pathlib import Path

@simrepro.scheme("talks")
def talks(problem):
    while problem.trial and not Path("go").exists():
        time.sleep(0.01)
    print("Δθ")
    print("Δθ", file=sys.stderr)
    return problem.theta0, problem.W0
"""
TALK = ["run", "small.yaml", "--out", "out", "--no-plot", "--jobs", "1", "--plugin", "talks.py"]
TALK += ["--set", "schemes=talks", "--set", "sweep.layers=1"]
SCRIPT = """\
import simrepro
edits = {"schemes": "talks", "sweep.layers": 1}
simrepro.run("small.yaml", "out", plugins="talks.py", overrides=edits, jobs=1, plot=False)
"""


def is_there(shell):
    is_stub = WINE and shell == "powershell"
    return shutil.which(shell) and not is_stub


@pytest.fixture(params=[name for name in SHELLS if is_there(name)])
def paste(request):
    """Type a line into one of this machine's shells, whose PATH does not lead to simrepro."""
    shell = [shutil.which(request.param), *SHELLS[request.param]]
    folders = [folder for folder in os.get_exec_path() if not shutil.which("simrepro", path=folder)]
    environment = os.environ | {"PATH": os.pathsep.join(folders)}
    python = Path(sys.executable)
    call = {"cmd": f'"{python}"', "sh": f"'{python.as_posix()}'"}.get(
        request.param, f"& '{python}'"
    )

    reads_code_page = WINDOWS and request.param != "sh"  # Git's sh reads UTF-8

    def paste(line):
        line = line.replace("PYTHON", call)
        text = f"{line}{os.linesep}exit{os.linesep}"
        try:
            typed = text.encode("oem" if reads_code_page else "utf-8")
        except UnicodeEncodeError:
            pytest.skip("a shell reads a pipe in the console's code page, which lacks a letter")
        done = subprocess.run(shell, input=typed, capture_output=True, env=environment, timeout=300)
        return (done.stdout + done.stderr).decode("utf-8", "replace")

    return paste


@pytest.fixture
def talkative(small):
    Path("talks.py").write_text(TALKATIVE, encoding="utf-8")


def test_arguments_arrive_as_they_were_meant(paste):
    Path("receive.py").write_text("import json, sys; json.dump(sys.argv[1:], open('got', 'w'))")
    Path("hint.py").write_text(
        "from simrepro.terminal.commands import python_command\n"
        f"hint = python_command('receive.py', *{WORDS!a})\n"
        "open('hint', 'w', encoding='utf-8').write(hint)"
    )
    said = paste("PYTHON hint.py")
    said += paste(Path("hint").read_text(encoding="utf-8"))
    assert Path("got").exists(), said
    assert json.loads(Path("got").read_text()) == WORDS


def test_the_hint_of_a_run_works(paste, small):
    small.write_text(SMALL.replace("small", "Ann's R&D, 5 %OS% $OS"))
    said = paste("PYTHON -m simrepro run small.yaml --no-plot")
    assert " -m simrepro table " in said
    hint = said.partition("More columns: ")[2].splitlines()[0]
    assert "single-w-first" in paste(hint)


def test_the_nearest_shell_decides_where_they_differ(monkeypatch):
    ancestors = [Mock(**{"name.return_value": name}) for name in ("make", "PWSH.EXE", "bash")]
    monkeypatch.setattr("psutil.Process.parents", lambda process: ancestors)
    monkeypatch.setattr(sys, "executable", "/My Python/python")
    expected = f"""& '{Path(sys.executable)}' "my run" 'it''s $5'"""
    assert python_command("my run", "it's $5") == expected


def test_the_short_name_is_used_only_if_it_is_ours(monkeypatch, tmp_path):
    script = tmp_path / ("simrepro.exe" if WINDOWS else "simrepro")
    script.touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("UV", raising=False)
    assert command("schemes").endswith(" -m simrepro schemes")
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path))
    assert command("table", Path("results", "mine")) == "simrepro table results/mine"
    monkeypatch.setenv("UV", "uv")  # as under uvx, whose PATH ends with the process
    assert command("schemes").endswith(" -m simrepro schemes")


def test_the_installer_is_one_that_is_there(monkeypatch, tmp_path):
    (tmp_path / ("uv.exe" if WINDOWS else "uv")).touch(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr("simrepro.terminal.commands.find_spec", lambda name: "found")
    assert install_command("h5py").endswith(" -m pip install h5py")
    monkeypatch.setattr("simrepro.terminal.commands.find_spec", lambda name: None)
    python = quoted(Path(sys.executable))
    assert install_command("h5py") == f"uv pip install --python {python} h5py"


@pytest.mark.parametrize(
    ("typed", "hint", "advice"),
    [
        ("run -q --with . x.py", "run --with . python", "run --with h5py -q --with . x.py"),
        (
            "tool uvx --from=a.whl --with jax simrepro run c",
            "tool run --from a.whl --with jax python",
            "tool run --with h5py --from=a.whl --with jax simrepro run c",
        ),
    ],
)
def test_commands_do_not_lead_into_uvs_cache(monkeypatch, tmp_path, typed, hint, advice):
    program = tmp_path / "bin" / ("uv.exe" if WINDOWS else "uv")
    program.parent.mkdir()
    program.touch(0o755)
    parent = Mock(**{"name.return_value": program.name})
    parent.cmdline.return_value = ["uv", *typed.split()]
    monkeypatch.setattr("psutil.Process.parents", lambda process: [parent])
    monkeypatch.setenv("PATH", str(program.parent))
    monkeypatch.setenv("UV", str(program))
    monkeypatch.setattr(sys, "prefix", str(tmp_path / "cache/builds/environment"))
    assert not command("schemes").startswith("uv")  # as in a project's own environment

    (tmp_path / "cache").mkdir()
    (tmp_path / "cache/CACHEDIR.TAG").touch()
    assert command("schemes") == f"uv {hint} -m simrepro schemes"
    assert install_command("h5py") == f"uv {advice}"


def test_a_path_is_not_taken_for_a_flag():
    assert quoted(Path("-10 dBm")) == '"./-10 dBm"'


def test_pipes_and_files_get_utf8_whatever_the_code_page(talkative, small):
    Path("go").touch()
    small.write_text(SMALL.replace("single-w-first", "{name: joint, label: Δθ}"), encoding="utf-8")
    western = {"env": os.environ | {"PYTHONIOENCODING": "cp1252"}}
    assert cli(*TALK, **western).stdout.startswith("Δθ\n")
    cli("run", small, "--no-plot")
    table = cli("table", "results/small", "--format", "md", **western).stdout
    assert "Δθ" in table
    cli("table", "results/small", "--format", "md", "--out", "paper/t.md")
    assert Path("paper/t.md").read_bytes() == table.encode()


def finishes_after_closing(arguments, ours, theirs):
    """Close our end of the run's output after its first job, and see it finish the second."""
    process = subprocess.Popen(arguments, stdout=theirs, stderr=theirs)
    try:
        os.close(theirs)
        wait_for(lambda: count_rows("out") == 1)
        os.close(ours)
        Path("go").touch()
        assert process.wait(120) == 0
    finally:
        process.kill()
    assert count_rows("out") == 2
    assert Path("out/summary.csv").exists()


CALLERS = {"command": [*COMMAND, *TALK], "script": [sys.executable, "-c", SCRIPT]}


@pytest.mark.parametrize("caller", CALLERS)
def test_a_closed_pipe_does_not_end_the_run(talkative, caller):
    finishes_after_closing(CALLERS[caller], *os.pipe())


@not_on_windows("closing a console ends every process in it")
@pytest.mark.parametrize("caller", CALLERS)
def test_a_closed_terminal_does_not_end_the_run(talkative, caller):
    finishes_after_closing(CALLERS[caller], *os.openpty())


@pytest.mark.parametrize("caller", CALLERS)
def test_a_run_needs_no_console(talkative, caller):
    Path("go").touch()
    if WINDOWS:
        python = [Path(sys.executable).with_name("pythonw.exe")]
    else:
        python = ["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh", sys.executable]
    subprocess.run([*python, *CALLERS[caller][1:]], check=True, timeout=300)
    assert count_rows("out") == 2
