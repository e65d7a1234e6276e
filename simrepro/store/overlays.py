"""overlays/: a copy of each curve from elsewhere, so that a run still plots when it has moved."""

import hashlib
from pathlib import Path, PureWindowsPath

from simrepro.config.keys import Config, Overlay
from simrepro.files import replacing
from simrepro.store import manifest, traces, trials
from simrepro.store.stored import CONFIG


def _copy_of(folder: Path, source: str) -> Path:
    """The hash tells apart files of one name. A Windows path parts at either kind of slash."""
    key = hashlib.sha256(source.encode()).hexdigest()[:8]
    return folder / "overlays" / f"{key}-{PureWindowsPath(source).name[-100:]}"


def place(folder: Path, overlay: Overlay) -> Path:
    """Return the original, or the run's copy where only that is there."""
    source = overlay.file or overlay.run
    copy = _copy_of(folder, source)
    return copy if copy.exists() and not Path(source).exists() else Path(source)


def _keep_file(original: Path, copy: Path) -> None:
    if original.is_file():
        copy.parent.mkdir(parents=True, exist_ok=True)
        with replacing(copy) as file:
            file.write(original.read_bytes())


def keep(folder: Path, config: Config) -> None:
    """Copy into the run in `folder` what its overlays need."""
    overlays = [overlay for figure in config.figures for overlay in figure.overlay]
    for overlay in overlays:
        if overlay.file:
            _keep_file(Path(overlay.file), _copy_of(folder, overlay.file))
            continue
        for name in (manifest.NAME, CONFIG, trials.NAME, traces.NAME):
            _keep_file(Path(overlay.run, name), _copy_of(folder, overlay.run) / name)
