"""One solution as a picture: its phases, the wave on its way, its beams and the received powers."""

from math import ceil
from pathlib import Path
from typing import Any

import numpy as np

from simrepro.analysis.labels import Labels
from simrepro.config.keys import Config
from simrepro.drawing.chart.parts import literal
from simrepro.drawing.render import canvas
from simrepro.drawing.render.canvas import PaperFigure
from simrepro.drawing.render.fitting import Ruler
from simrepro.files import replacing
from simrepro.jobs.job import Solved
from simrepro.jobs.problems import Trial
from simrepro.model.arrays import Complex, Integer, Real
from simrepro.model.channel import steering
from simrepro.model.propagation import in_convention
from simrepro.schemes.problem import Problem
from simrepro.store.trials import point_columns

LAYERS_IN_A_ROW = 10
MOST_LAYERS = 40  # of a deeper stack, evenly chosen ones are shown
MOST_NAMED_USERS = 8  # with more, they get neither numbers in the matrix nor curves of their own
MAP_DB = 30  # how far below the strongest atom the colours reach
MATRIX_DB = 60  # the same for the received powers
BEAM_DB = 35  # the same for the beams
AZIMUTHS_DEG = np.linspace(-90, 90, 721)
TITLE_INCHES = 0.2
ROW_INCHES = 2.1  # the height of the row with the received powers
BEAMS_INCHES = 1.9


def _decibels(power: Any) -> Real:
    return 10 * np.log10(np.maximum(power, 1e-300))


def _maps(part: Any, title: str, planes: Real, shown: Integer, unit: str, **colours: Any) -> None:
    """Draw the `shown` layers of `planes`, which is (L, ny, nx), into a part of the figure."""
    part.suptitle(title)
    rows = ceil(len(shown) / LAYERS_IN_A_ROW)
    grid = part.subplots(rows, min(len(shown), LAYERS_IN_A_ROW), squeeze=False)
    for axes in grid.flat[len(shown) :]:
        axes.set_visible(False)
    sides = planes.shape[1:]
    aspect = "equal" if max(sides) <= 4 * min(sides) else "auto"
    for axes, layer in zip(grid.flat, shown, strict=False):
        image = axes.imshow(
            planes[layer], origin="lower", aspect=aspect, interpolation="nearest", **colours
        )
        axes.set(xticks=[], yticks=[], xlabel=str(layer + 1))
    part.colorbar(image, ax=grid, label=unit, aspect=8, fraction=0.02, pad=0.01, panchor=False)


def _received(axes: Any, amplitudes: Complex, noise_w: float) -> None:
    """`amplitudes` is (K, K): each stream at each user, in √W."""
    snr_db = _decibels(abs(amplitudes) ** 2 / noise_w)
    users = len(snr_db)
    top = snr_db.max()
    extent = (0.5, users + 0.5, users + 0.5, 0.5)
    image = axes.imshow(snr_db, vmin=top - MATRIX_DB, vmax=top, extent=extent)
    ticks = range(1, users + 1, ceil(users / MOST_NAMED_USERS))
    axes.set(xlabel="Stream", ylabel="User", xticks=ticks, yticks=ticks, title="Received power")
    axes.grid(False)
    axes.figure.colorbar(image, ax=axes, label="dB over the noise", extend="min")
    if users > MOST_NAMED_USERS:
        return
    for (user, stream), value in np.ndenumerate(snr_db):
        text = f"{value:z.0f}".replace("-", "−") if value > top - MATRIX_DB else "·"
        colour = "black" if value > top - MATRIX_DB / 3 else "white"
        axes.text(stream + 1, user + 1, text, ha="center", va="center", color=colour, fontsize=6.5)


def _style_of_stream(k: int) -> dict[str, Any]:
    thin = {"markersize": 2.5, "linewidth": 0.7, "linestyle": "--"}
    return {"label": f"Stream {k + 1}", "color": f"C{k}", "marker": "s^Dvp<>x"[k], **thin}


def _behind_each_layer(axes: Any, streams: Real) -> None:
    """`streams` is (L, K): each stream's power behind each layer, as a share of the budget."""
    depth, users = streams.shape
    layers = np.arange(1, depth + 1)
    total_db = _decibels(streams.sum(axis=1))
    axes.plot(layers, total_db, "k-o", markersize=3, linewidth=1.2, label="All streams")
    if users <= MOST_NAMED_USERS:
        for k, stream_db in enumerate(_decibels(streams).T):
            if stream_db.max() > total_db.min() - MAP_DB:
                axes.plot(layers, stream_db, **_style_of_stream(k))
    axes.set(xlabel="Layer", ylabel="Share of P (dB)", title="Power behind each layer")
    axes.set_xticks(layers[:: ceil(depth / 10)])
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _beams(axes: Any, amplitudes: Complex, problem: Problem) -> None:
    """`amplitudes` is (M, K): each stream towards each of `AZIMUTHS_DEG`, in √W."""
    streams_dbm = _decibels(abs(amplitudes) ** 2) + 30
    total_dbm = _decibels((abs(amplitudes) ** 2).sum(axis=1)) + 30
    lowest = total_dbm.max() - BEAM_DB
    axes.plot(AZIMUTHS_DEG, total_dbm, "k-", linewidth=1.2, label="All streams")
    if len(problem.H) <= MOST_NAMED_USERS:
        for k, stream_dbm in enumerate(streams_dbm.T):
            if stream_dbm.max() > lowest:
                axes.plot(AZIMUTHS_DEG, stream_dbm, markevery=(7 * k, 60), **_style_of_stream(k))
    axes.set(xlim=(-90, 90), xticks=range(-90, 91, 30), ylim=(lowest, total_dbm.max() + 5))
    axes.set(xlabel="Azimuth (°)", ylabel="Power (dBm)", title="Beams at an elevation of 0°")
    if problem.user_positions_m is not None:
        _mark_users(axes, problem.user_positions_m)
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _mark_users(axes: Any, positions_m: Real) -> None:
    """Draw a line at the azimuth of each user, in the colour of its stream."""
    across, away = positions_m.T
    is_named = len(positions_m) <= MOST_NAMED_USERS
    line = {"linestyle": ":", "linewidth": 0.9}
    for k, azimuth in enumerate(np.degrees(np.arctan2(across, away))):
        axes.axvline(azimuth, color=f"C{k}" if is_named else "grey", **line)
    axes.plot([], [], color="grey", label="Users' directions", **line)


def _titled(height: float, families: list[str], title: str) -> PaperFigure:
    figure = PaperFigure(canvas.PAGE_INCHES, height, families)
    room = canvas.PAGE_INCHES - canvas.MARGIN_INCHES
    figure.suptitle(Ruler(figure).wrap(literal(title), room, canvas.TEXT_POINTS))
    return figure


def _through_sim(
    trial: Trial, theta: Complex, W: Complex, families: list[str], title: str
) -> PaperFigure:
    problem = trial.true
    depth = len(theta)
    as_planes = (depth, problem.stack.ny, problem.stack.nx)
    shown = np.unique(np.linspace(0, depth - 1, min(depth, MOST_LAYERS)).round().astype(int))
    has_gains = not np.allclose(abs(theta), 1)
    map_count = 3 if has_gains else 2
    map_inches = 0.3 + 0.85 * ceil(len(shown) / LAYERS_IN_A_ROW)
    heights = [map_inches] * map_count + [ROW_INCHES, BEAMS_INCHES]
    figure = _titled(TITLE_INCHES + sum(heights), families, title)
    grid = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=heights)
    *parts, powers_part, beams_part = grid.flat

    which = "each layer" if len(shown) == depth else f"{len(shown)} of the layers"
    phases = np.angle(trial.built(theta)).reshape(as_planes)
    colours = {"cmap": "twilight", "vmin": -np.pi, "vmax": np.pi}
    _maps(parts[0], f"Phases of {which}", phases, shown, "rad", **colours)

    if has_gains:
        gains_db = _decibels(abs(theta) ** 2).clip(-MAP_DB).reshape(as_planes)
        colours = {"vmin": gains_db.min(), "vmax": gains_db.max()}
        _maps(parts[1], "Gain of each atom", gains_db, shown, "dB", **colours)

    fields = np.array([G @ W for G in trial.fields(theta)])  # (L, N, K)
    powers = abs(fields) ** 2 / problem.power_w
    atoms_db = _decibels(powers.sum(axis=2)).reshape(as_planes)
    colours = {"cmap": "magma", "vmin": atoms_db.max() - MAP_DB, "vmax": atoms_db.max()}
    _maps(parts[-1], "Power at each atom, as a share of P", atoms_db, shown, "dB", **colours)

    left, right = powers_part.subplots(1, 2, width_ratios=[3, 2])
    _behind_each_layer(left, powers.sum(axis=1))
    _received(right, problem.H @ fields[-1], problem.noise_w)
    _beams(beams_part.subplots(), problem.steering(AZIMUTHS_DEG) @ fields[-1], problem)
    return figure


def _without_sim(trial: Trial, W: Complex, families: list[str], title: str) -> PaperFigure:
    problem = trial.true
    assert problem.H_direct is not None
    figure = _titled(TITLE_INCHES + ROW_INCHES, families, title)
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    rows = steering(AZIMUTHS_DEG, np.zeros_like(AZIMUTHS_DEG), problem.stack.antenna_positions)
    _beams(left, in_convention(rows, problem.stack.phase_sign) @ W, problem)
    _received(right, problem.H_direct @ W, problem.noise_w)
    return figure


def make_picture(trial: Trial, theta: Complex, W: Complex, title: str) -> PaperFigure:
    """`theta` holds the coefficients as they are set; none for a scheme with no SIM."""
    families, _ = canvas.fonts_for([title])
    with canvas.styled(families):
        if len(theta):
            return _through_sim(trial, theta, W, families, title)
        return _without_sim(trial, W, families, title)


def write_picture(config: Config, solved: Solved, path: Path) -> None:
    job, trial, solution, result = solved
    values = job.series.values
    keys = [key for key in point_columns(config) if key in values]
    point = Labels(config).caption({key: values[key] for key in keys})
    label = job.series.scheme.label  # the point names the scheme's own hardware already
    title = f"{label}, {point}, trial {job.trial}: {result.asr_bits:.3g} bit/s/Hz"
    figure = make_picture(trial, solution.theta, solution.W, title)
    path.parent.mkdir(parents=True, exist_ok=True)
    kind = path.suffix.lower().removeprefix(".")
    with replacing(path) as file:
        figure.savefig(file, format=kind, metadata=canvas.METADATA[kind], dpi=200)
