"""A name in a plugin leads where it leads in plain Python, and the session's settings count."""

import ast
import sys
from importlib import import_module
from importlib.util import spec_from_file_location
from pathlib import Path

import pytest
from helpers import MINE, ROOT, TINY, cli

from simrepro import InputError
from simrepro.plugins.libraries import NEEDED


@pytest.fixture(autouse=True)
def a_session_of_its_own(forget_decorated_functions, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    yield
    for name in ("lab", "lab.deep", "lab.deep.settings", "settings", "between"):
        sys.modules.pop(name, None)


def write(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text, encoding="utf-8")
    return path


def as_file(text, path="code/p.py"):
    return write(path, text + MINE)


def as_function(text):
    exec(text + MINE, namespace := {"__name__": "__main__"})
    return namespace["mine"]


in_both_forms = pytest.mark.parametrize("form", [as_function, as_file])


@pytest.fixture
def seen(run):
    """Run a plugin with no check but the hashes, and return what `share` gave it."""

    def seen(plugin, **options):
        (row,) = run(TINY, plugins=plugin, recheck=False, **options).summary
        return row["mean_seen"]

    return seen


class EditableFinder:
    """What `pip install -e` leaves of a flat project: a finder, and no folder on sys.path."""

    @staticmethod
    def find_spec(name, path, target=None):
        file = Path("elsewhere/lab/__init__.py").absolute()
        return spec_from_file_location(name, file) if name == "lab" else None


@in_both_forms
def test_an_editable_install_is_the_users_own(seen, monkeypatch, form):
    monkeypatch.setattr(sys, "meta_path", [*sys.meta_path, EditableFinder])
    write("elsewhere/lab/__init__.py", "")
    for value in (1, 2):
        write("elsewhere/lab/deep/settings.py", f"X = {value}")
        assert seen(form("def share():\n from lab.deep.settings import X\n return X")) == value


@pytest.mark.parametrize("use", ["import packaging", "packaging = __import__('pack' + 'aging')"])
def test_a_module_beside_the_plugin_wins(seen, monkeypatch, use):
    library = import_module("packaging")
    if "__import__" in use:
        monkeypatch.delitem(sys.modules, "packaging")
    for value in (1, 2):
        write("code/packaging.py", f"X = {value}")
        assert seen(as_file(f"{use}\nshare = lambda: packaging.X")) == value
    assert sys.modules.get("packaging", library) is library


@pytest.mark.parametrize("name", ["colorsys", "yaml"])
def test_a_name_that_we_need_is_refused_only_if_it_is_imported(seen, monkeypatch, name):
    theirs = import_module(name).__file__
    ours = Path(write(f"code/{name}.py", "1 / 0")).absolute()
    with pytest.raises(InputError) as caught:
        seen(as_file(f"def share(): import {name}"))
    assert f"{ours} would hide {theirs}" in str(caught.value)
    monkeypatch.delitem(sys.modules, name)
    assert seen(as_file(f"share = lambda: len(__import__('{name}').__name__)")) == len(name)


def test_all_that_we_import_is_needed():
    imported = set()
    for file in (ROOT / "simrepro").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                imported.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                imported.add(node.module)
    if sys.version_info < (3, 14):  # which added it to the standard library
        imported.remove("annotationlib")
    assert {name.partition(".")[0] for name in imported} <= NEEDED


def test_a_plugin_may_bear_the_name_of_the_library_that_it_imports(seen):
    text = "import packaging.version\nshare = lambda: packaging.version.parse('3').major"
    assert seen(as_file(text, "code/packaging.py")) == 3


@pytest.mark.parametrize("use", ["from settings import Y\nshare = lambda: Y", "LATE"])
def test_a_folder_that_the_plugin_puts_first_wins(seen, use):
    write("code/settings.py", "X = 0")
    use = use.replace("LATE", "def share():\n from settings import Y\n return Y")
    for value in (1, 2):
        write("other/settings.py", f"Y = {value}")
        assert seen(as_file(f"import sys\nsys.path.insert(0, 'other')\n{use}")) == value
        sys.path.remove("other")


@pytest.mark.parametrize("package", ["lab", "'lab'"])
@pytest.mark.parametrize("is_changed", [False, True])
@in_both_forms
def test_a_packages_resources(seen, form, is_changed, package):
    write("lab/__init__.py", "X = 1")
    write("lab/share.txt", "3")
    import_module("lab").X += is_changed
    text = f"return float(files({package}).joinpath('share.txt').read_text())"
    assert (
        seen(form(f"from importlib.resources import files\ndef share():\n import lab\n {text}"))
        == 3
    )


LATE = {
    "module": ("settings", "import settings\n return settings.X"),
    "name": ("settings", "from settings import X\n return X"),
    "through another": ("settings", "import between\n return between.X"),
    "plain folders": ("lab.deep.settings", "import lab.deep.settings\n return lab.deep.settings.X"),
}


@pytest.mark.parametrize("kind", LATE)
def test_a_setting_travels_where_the_import_is_inside_the_function(seen, capsys, kind):
    name, body = LATE[kind]
    write(name.replace(".", "/") + ".py", "X = 1")
    write("between.py", "from settings import X")
    mine = as_function(f"def share():\n {body}")
    assert seen(mine) == 1
    for value in (2, 3):
        import_module(name).X = value
        assert seen(mine) == value
    del sys.modules[name]
    assert seen(mine) == 1
    assert "warning" not in capsys.readouterr().err


def test_a_script_beside_the_plugin_does_not_run_in_place_of_a_standard_module():
    write("code/timeit.py", "raise SystemExit('a script of mine')")
    write("code/lab/__init__.py", "X = 1")
    plugin = as_file("import lab\nshare = lambda: lab.X")
    cli("run", write("c.yaml", str(TINY)), "--plugin", plugin, "--no-plot", "--jobs", 1)


def test_importing_a_module_in_the_session_redoes_nothing(run):
    write("settings.py", "X = 1")
    mine = as_function("def share():\n import settings\n return settings.X")
    assert run(TINY, plugins=mine).solved == 2
    import_module("settings")
    assert run(TINY, plugins=mine).solved == 0


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    "place", ["import settings\ndef share():", "def share():\n import settings"]
)
@in_both_forms
def test_a_setting_that_cannot_travel_is_named(seen, capsys, form, place):
    write("settings.py", "LOG = open('log.txt', 'a')\ndef get(): return X\nX = 1")
    settings = import_module("settings")
    plugin = form(f"{place}\n return settings.get()")
    assert seen(plugin) == 1
    assert not capsys.readouterr().err
    settings.X = 2
    assert seen(plugin) == 1
    assert "'mine' gets settings.X, settings.get from a new import" in capsys.readouterr().err
