"""One solution as a picture: its phases, the wave on its way, and what the users receive."""

from pathlib import Path
from typing import Any

import numpy as np

from simrepro.analysis.labels import Labels
from simrepro.config.keys import Config
from simrepro.config.points import varied_keys
from simrepro.drawing import canvas
from simrepro.drawing.canvas import PaperFigure
from simrepro.drawing.chart import literal
from simrepro.drawing.fitting import Ruler
from simrepro.files import replacing
from simrepro.jobs.job import Solved
from simrepro.jobs.problems import Trial
from simrepro.model.arrays import Complex, Real
from simrepro.store.trials import point_columns

ROW, MOST_LAYERS = 10, 40
MAP_DB, MATRIX_DB = 30, 60  # how far below the strongest the colours reach


def _decibels(power: Any) -> Real:
    return 10 * np.log10(np.maximum(power, 1e-300))


def _maps(figure: Any, title: str, planes: dict[int, Real], label: str, **colours: Any) -> None:
    figure.suptitle(title)
    columns = min(len(planes), ROW)
    grid = figure.subplots(-(-len(planes) // ROW), columns, squeeze=False)
    for axes in grid.flat[len(planes) :]:
        axes.set_visible(False)
    for axes, (layer, plane) in zip(grid.flat, planes.items(), strict=False):
        aspect = "equal" if max(plane.shape) <= 4 * min(plane.shape) else "auto"
        image = axes.imshow(
            plane, origin="lower", aspect=aspect, interpolation="nearest", **colours
        )
        axes.set(xticks=[], yticks=[], xlabel=str(layer + 1))
    figure.colorbar(image, ax=grid, label=label, aspect=8, fraction=0.02, pad=0.01, panchor=False)


def _received(axes: Any, snr_db: Real) -> None:
    users, top = len(snr_db), snr_db.max()
    image = axes.imshow(
        snr_db, vmin=top - MATRIX_DB, vmax=top, extent=(0.5, users + 0.5, users + 0.5, 0.5)
    )
    ticks = range(1, users + 1, -(-users // 8))
    axes.set(xlabel="Stream", ylabel="User", xticks=ticks, yticks=ticks, title="Received power")
    axes.grid(False)
    axes.figure.colorbar(image, ax=axes, label="dB over the noise", extend="min")
    for (user, stream), value in np.ndenumerate(snr_db) if users <= 8 else ():
        text = f"{value:z.0f}".replace("-", "−") if value > top - MATRIX_DB else "·"
        colour = "black" if value > top - MATRIX_DB / 3 else "white"
        axes.text(stream + 1, user + 1, text, ha="center", va="center", color=colour, fontsize=6.5)


def _passing(axes: Any, streams: Real) -> None:
    """`streams` is (L, K): each stream's power behind each layer, as a share of the budget."""
    layers, total = np.arange(1, len(streams) + 1), _decibels(streams.sum(axis=1))
    axes.plot(layers, total, "k-o", markersize=3, linewidth=1.2, label="All streams")
    for k, stream in enumerate(_decibels(streams).T if streams.shape[1] <= 8 else ()):
        if stream.max() > total.min() - MAP_DB:
            look = {"marker": "s^Dvp<>x"[k], "markersize": 2.5, "linewidth": 0.7, "linestyle": "--"}
            axes.plot(layers, stream, label=f"Stream {k + 1}", **look)
    axes.set(xlabel="Layer", ylabel="Share of P (dB)", title="Power behind each layer")
    axes.set_xticks(layers[:: -(-len(layers) // 10)])
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def make_picture(trial: Trial, theta: Complex, W: Complex, title: str) -> PaperFigure:
    """`theta` holds the coefficients as they are set; none for a scheme with no SIM."""
    problem, built, (families, _) = trial.true, trial.built(theta), canvas.fonts_for([title])
    stack, count = problem.stack, 2 if np.allclose(abs(theta), 1) else 3  # rows of maps
    shown = np.unique(
        np.linspace(0, len(theta) - 1, min(len(theta), MOST_LAYERS)).round().astype(int)
    )
    maps = 0.3 + 0.85 * -(-len(shown) // ROW)
    with canvas.styled(families):
        width = canvas.PAGE_INCHES if len(theta) else canvas.COLUMN_INCHES
        figure = PaperFigure(width, 2.3 + count * maps if len(theta) else 2.3, families)
        figure.suptitle(Ruler(figure).wrap(literal(title), width - 0.1, canvas.TEXT_POINTS))
        if not len(theta) and problem.H_direct is not None:
            _received(
                figure.add_subplot(), _decibels(abs(problem.H_direct @ W) ** 2 / problem.noise_w)
            )
            return figure
        fields = np.array([G @ W for G in trial.fields(theta)])
        powers, shape = abs(fields) ** 2 / problem.power_w, (stack.ny, stack.nx)
        heights = [*[maps] * count, 2.1]
        top, *between, middle, bottom = figure.subfigures(
            count + 1, 1, False, height_ratios=heights
        ).flat
        which = "each layer" if len(shown) == len(theta) else f"{len(shown)} of the layers"
        phases = {i: np.angle(built[i]).reshape(shape) for i in shown}
        _maps(top, f"Phases of {which}", phases, "rad", cmap="twilight", vmin=-np.pi, vmax=np.pi)
        for row in between:
            gains_db = _decibels(abs(theta) ** 2).clip(-MAP_DB)
            gains = {i: gains_db[i].reshape(shape) for i in shown}
            _maps(row, "Gain of each atom", gains, "dB", vmin=gains_db.min(), vmax=gains_db.max())
        atoms_db = _decibels(powers.sum(axis=2))
        limits = {"vmin": atoms_db.max() - MAP_DB, "vmax": atoms_db.max(), "cmap": "magma"}
        planes = {i: atoms_db[i].reshape(shape) for i in shown}
        _maps(middle, "Power at each atom, as a share of P", planes, "dB", **limits)
        left, right = bottom.subplots(1, 2, width_ratios=[3, 2])
        _passing(left, powers.sum(axis=1))
        _received(right, _decibels(abs(problem.H @ fields[-1]) ** 2 / problem.noise_w))
    return figure


def write_picture(config: Config, solved: Solved, path: Path) -> None:
    job, trial, solution, result = solved
    values, label = job.series.values, job.series.scheme.label
    keys = [key for key in point_columns(varied_keys(config)) if key in values]
    point = Labels(config).caption({key: values[key] for key in keys})
    title = f"{label}, {point}, trial {job.trial}: {result.asr_bits:.3g} bit/s/Hz"
    figure = make_picture(trial, solution.theta, solution.W, title)
    path.parent.mkdir(parents=True, exist_ok=True)
    kind = path.suffix.lower()[1:]
    with replacing(path) as file:
        figure.savefig(file, format=kind, metadata=canvas.METADATA[kind], dpi=200)
