"""overlays/: a copy of each curve from elsewhere, so that a run still plots when it has moved."""

import hashlib
from pathlib import Path, PureWindowsPath

from simrepro.config.keys import Config, Overlay
from simrepro.files import replacing
from simrepro.store import manifest, traces, trials
from simrepro.store.stored import CONFIG


def _copy(folder: Path, source: str) -> Path:
    key = hashlib.sha256(source.encode()).hexdigest()[:8]
    return folder / "overlays" / f"{key}-{PureWindowsPath(source).name[-100:]}"


def place(folder: Path, overlay: Overlay) -> Path:
    """Return the original, or the run's copy where only that is there."""
    source = overlay.file or overlay.run
    copy = _copy(folder, source)
    return copy if copy.exists() and not Path(source).exists() else Path(source)


def keep(folder: Path, config: Config) -> None:
    for overlay in (overlay for figure in config.figures for overlay in figure.overlay):
        source = overlay.file or overlay.run
        for name in (manifest.NAME, CONFIG, trials.NAME, traces.NAME) if overlay.run else [""]:
            original, copy = Path(source, name), _copy(folder, source) / name
            if original.is_file():
                copy.parent.mkdir(parents=True, exist_ok=True)
                with replacing(copy) as file:
                    file.write(original.read_bytes())
