"""A `Path` option that names a folder with links in it."""

from pathlib import Path

from helpers import not_on_windows

from simrepro.jobs.option_files import content_of

pytestmark = not_on_windows("making a link needs a privilege")
TINY = {"trials": 2, "system": {"layers": 1, "atoms": 4}, "schemes": ["net"]}


def net(problem, *, weights=Path("weights")):
    problem.report(seen=float(Path(weights, "latest/w").read_text(encoding="utf-8")))
    return problem.theta0, problem.W0


def test_what_lies_behind_a_link_counts(run):
    def result():
        done = run(TINY, plugins=net, recheck=False)
        return done.solved, done.summary[0]["mean_seen"]

    for folder, value in (("weights/v1", "1"), ("weights/v2", "2"), ("elsewhere", "3")):
        Path(folder).mkdir(parents=True)
        Path(folder, "w").write_text(value, encoding="utf-8")
    latest = Path("weights/latest")
    for target, value in (("v1", 1), ("v2", 2), ("../elsewhere", 3)):
        latest.unlink(missing_ok=True)
        latest.symlink_to(target)
        assert [result(), result()] == [(2, value), (0, value)]
    Path("elsewhere/w").write_text("4", encoding="utf-8")
    assert result() == (2, 4)


def test_links_that_lead_back_or_nowhere_add_nothing():
    Path("weights/v1").mkdir(parents=True)
    Path("weights/v1/w").touch()
    Path("beside").touch()
    before = content_of(Path("weights"))
    for name, target in {"here": ".", "up": "..", "above": "../..", "x": "gone", "y": "y"}.items():
        Path("weights/v1", name).symlink_to(target)
    assert content_of(Path("weights")) == before
