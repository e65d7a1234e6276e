"""overlays/: a copy of each curve from elsewhere, so that a run still plots when it has moved."""

import hashlib
from pathlib import Path, PureWindowsPath

from simrepro.config.keys import Config, Overlay
from simrepro.files import replacing
from simrepro.store import archive, manifest, traces, trials
from simrepro.store.stored import CONFIG


def _copy_of(folder: Path, source: str) -> Path:
    """Return the path of an overlay's copy. A hash in it tells apart files of one name."""
    key = hashlib.sha256(source.encode()).hexdigest()[:8]
    return folder / "overlays" / f"{key}-{PureWindowsPath(source).name[-100:]}"


def locate(folder: Path, overlay: Overlay) -> Path:
    """Return the path of an overlay's original, or of the run's copy where only that exists."""
    source = overlay.file or overlay.run
    candidates = [Path(source), _copy_of(folder, source)]
    if folder.resolve().parent.name == archive.NAME:  # it shares the copies of its run
        candidates.append(_copy_of(folder.resolve().parents[1], source))
    return next(filter(Path.exists, candidates), candidates[0])


def _keep_file(original: Path, copy: Path) -> None:
    if original.is_file() and original.resolve() != copy.resolve():
        copy.parent.mkdir(parents=True, exist_ok=True)
        content = original.read_bytes()
        with replacing(copy) as file:
            file.write(content)


def keep(folder: Path, config: Config, origin: Path) -> None:
    """Copy into the run in `folder` what its overlays need.

    For an original that is gone, the copy of the run in `origin` stands in.
    """
    overlays = [overlay for figure in config.figures for overlay in figure.overlay]
    for overlay in overlays:
        original = locate(origin, overlay)
        if overlay.file:
            _keep_file(original, _copy_of(folder, overlay.file))
            continue
        for name in (manifest.NAME, CONFIG, trials.NAME, traces.NAME):
            _keep_file(original / name, _copy_of(folder, overlay.run) / name)
