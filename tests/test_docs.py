"""The docs say what the code and the committed results say."""

import re
import subprocess
import sys

import pytest
import yaml
from helpers import ROOT, read_csv

from docs.generate import generated
from simrepro.api import dry_run
from simrepro.config.load import load
from simrepro.config.points import count_points

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)


def test_generated_text_is_current():
    stale = [p.name for p, text in generated().items() if p.read_text(encoding="utf-8") != text]
    assert not stale, "run: python make.py docs"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for image in re.findall(r'src="([^"]*)"', page.read_text(encoding="utf-8")):
        assert (page.parent / image).exists(), image
    for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_commands_read_alike_in_cmd_powershell_and_sh(page):
    """cmd knows no comments or single quotes, and Windows PowerShell's > writes UTF-16."""
    word = r"""([\w./:=,+-]+|"[^"$`!%\\]+")"""
    text = page.read_text(encoding="utf-8")
    lines = "".join(blocks(page, "sh")).splitlines()
    lines += re.findall(r"`((?:simrepro|python|pip|--set) [^`\n]+)`", text)
    assert not [line for line in lines if not re.fullmatch(f"{word}( +{word})*", line)]


def test_ci_runs_the_commands_that_the_readme_starts_with():
    preview, test = blocks("README.md", "sh")[0].splitlines()
    assert test in (ROOT / ".ci/run").read_text(encoding="utf-8").splitlines()
    (workflow,) = ROOT.glob(".github/workflows/*.yml")
    steps = yaml.safe_load(workflow.read_bytes())["jobs"]["readme"]["steps"]
    assert [step["run"] for step in steps if "run" in step] == [preview, test]


def test_each_task_that_the_docs_name_exists():
    listed = subprocess.check_output([sys.executable, "-S", ROOT / "make.py"], text=True)
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    named = "".join(re.findall(r"make\.py((?: [a-z][\w-]*)+)", text)).split()
    named = [re.sub(r"-fig\d$", "-NAME", task) for task in named]
    assert {"preview", "test"} <= set(named) <= set(re.findall(r"^  ([\w-]+)", listed, re.M))


def test_the_python_example_runs():
    code = blocks("docs/extending.md", "python")[-1]
    assert "30 jobs solved" in subprocess.check_output([sys.executable, "-c", code], text=True)


@pytest.mark.parametrize("code", blocks("docs/objectives.md", "python"), ids=lambda code: "")
def test_the_examples_of_objectives_run(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "warning" not in done.stderr.lower()
    if "6 jobs solved" not in done.stdout:
        before, after = map(float, done.stdout.split())
        assert after > 10 * abs(before)


def test_the_config_example_loads(small):
    small.write_text(blocks("docs/config.md", "yaml")[0])
    assert count_points(load(small)) == 5


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/gallery/*.yaml")), ids=lambda p: p.name)
def test_the_gallery_shows_each_config_and_it_loads(path, capsys):
    dry_run(path, plugins=list(path.parent.glob(f"{path.stem}.py")))
    assert "no effect" not in capsys.readouterr().err
    assert path.read_text(encoding="utf-8") in blocks("docs/gallery.md", "yaml")


def test_no_two_documented_configs_share_a_run_directory():
    names = [path.stem for path in (*ROOT.glob("configs/*.yaml"), *ROOT.glob("examples/**/*.yaml"))]
    names += re.findall("^name: (.*)", blocks("docs/config.md", "yaml")[0], re.M)
    assert len(set(names)) == len(names)


def test_the_example_of_options_loads(small):
    small.write_text(blocks("docs/extending.md", "yaml")[0])
    assert "300 jobs" in dry_run(small, trials=100, plugins=ROOT / "examples/my_scheme.py")


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("figures/**/*-summary.csv")), ids=lambda p: p.name
)
def test_committed_results_are_full_runs(path):
    config, rows = load(path.name.partition("-")[0]), read_csv(path)
    assert {int(row["trials"]) for row in rows} == {config.trials}
    assert len(rows) == count_points(config) * len({row["scheme"] for row in rows})


def test_the_files_that_the_developers_page_names_exist():
    text = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    paths = set(re.findall(r"`([\w/]+(?:\.py|/))`", text))
    assert "touchstone.py" in paths
    found = [
        path for path in paths if (ROOT / path).exists() or any(ROOT.glob(f"simrepro/**/{path}"))
    ]
    assert paths == set(found)
