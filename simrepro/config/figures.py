"""Reading and checking the entries under `figures`."""

from collections.abc import Iterator

from simrepro.config import quantities
from simrepro.config.document import Node, Text, fail
from simrepro.config.keys import Config, Figure, Overlay
from simrepro.config.points import Point, describe, select, varied_keys
from simrepro.config.schemes import Scheme, scheme_name
from simrepro.config.sections import as_section, blaming, build, entries, items
from simrepro.config.sweeps import Keys
from simrepro.errors import Tell
from simrepro.typesetting import mathematics
from simrepro.values import readers

# The keys that only some kinds read. Earlier releases let `x` and `y` pass, so those only warn.
_KINDS_OF = {
    "x": ["sweep"],
    "y": ["sweep", "schemes", "cdf"],
    "curves": ["sweep", "cdf", "convergence"],
}
_OF_ROWS = ("schemes", "gains")  # whose vertical axis is a list of rows


def _overlay(node: Node) -> Overlay:
    found = entries(as_section(node, "file"), Overlay.KEYS, "figures.overlay")
    with blaming(node.where, "figures.overlay"):
        names = list(map(readers.name, items(found.get(Text("schemes")))))
        overlay = build(Overlay, found, "figures.overlay", schemes=names)
        if bool(overlay.file) == bool(overlay.run) or (overlay.file and names):
            raise ValueError("takes either a 'file', or a 'run' and some of its 'schemes'.")
    return overlay


def read(node: Node, chosen: list[Scheme], keys: Keys) -> Figure:
    found = entries(as_section(node, "kind"), Figure.KEYS, "figures")

    def listed(key: str) -> list[Node]:
        return items(found.get(Text(key)))

    def texts(key: str) -> list[str]:
        with blaming(found.where, f"figures.{key}"):
            return list(map(readers.text, listed(key)))

    def names(key: str) -> list[str]:
        with blaming(found.where, f"figures.{key}"):
            if not all(isinstance(item, Text) for item in listed(key)):
                raise ValueError("takes the names of swept keys.")
            return list(dict.fromkeys(k for item in listed(key) for k in keys.linked(str(item))))

    shown = (scheme_name(name, chosen, "figures.schemes") for name in listed("schemes"))
    return build(
        Figure,
        found,
        "figures",
        x=next(iter(names("x")), ""),
        where=node.where,
        y=[quantities.spelt(y) for y in texts("y")] or ["asr_bits"],
        curves=names("curves") if "curves" in found else None,
        panel_titles=texts("panel_titles"),
        overlay=list(map(_overlay, listed("overlay"))),
        schemes=list(dict.fromkeys(shown)),
        at=keys.point(found.get(Text("at")), "figures.at"),
    )


def figure_names(config: Config) -> list[str]:
    """Return each declared figure's file name, without an ending."""
    return [
        figure.name or (config.name if index == 0 else f"{config.name}-{index + 1}")
        for index, figure in enumerate(config.figures)
    ]


def check(config: Config, points: list[Point], warn: Tell) -> None:
    quantities.check_names(config)
    taken: set[str] = set()
    for name, figure in zip(figure_names(config), config.figures, strict=True):
        if name.casefold() in taken:
            raise fail(figure.where, f"figures.name: two figures are named '{name}'. Rename one.")
        taken.add(name.casefold())
        for fault in _faults(figure, config, points):
            raise fail(figure.where, f"figures.{fault}")
        for key in ("x", "y"):
            if _is_unread(figure, key):
                warn(f"{figure.where}: figures.{key} has no effect on a '{figure.kind}' figure.")
        if figure.math:
            labels = [s.label for s in config.schemes if s.name in (figure.schemes or [s.name])]
            labels += [config.quantities[y].label for y in figure.y if y in config.quantities]
            labels += [overlay.label for overlay in figure.overlay]
            labels += [figure.title, figure.x_label, figure.y_label, *figure.panel_titles]
            with blaming(figure.where, "figures.math"):
                for text in labels:
                    mathematics.checked(text)


def _is_unread(figure: Figure, key: str) -> bool:
    is_set = getattr(figure, key) not in (Figure.KEYS[key].default, [])
    return is_set and figure.kind not in _KINDS_OF[key]


def _faults(figure: Figure, config: Config, points: list[Point]) -> Iterator[str]:
    for key, names in (("x", [figure.x] if figure.x else []), ("curves", figure.curves or [])):
        for name in names:
            if name not in varied_keys(config):
                yield f"{key}: '{name}' is not swept. Add it to 'sweep', or remove '{key}'."
    if _is_unread(figure, "curves"):
        yield f"curves: a '{figure.kind}' figure has none. Remove it, or choose points with 'at'."
    with_x = next((keys for keys in (*config.sweep, *config.variations) if figure.x in keys), ())
    if figure.x in (figure.curves or []):
        yield f"curves: '{figure.x}' is the x axis. Name another swept key."
    elif with_x and figure.curves and set(figure.curves) <= set(with_x):
        column = [p.values[figure.x] for p in points]
        rows = {tuple(p.values[key] for key in with_x) for p in points}
        if len(rows) == len(set(column)):
            yield f"curves: '{figure.curves[0]}' moves with the x axis. Name another swept key."
    if not select(points, figure.at):
        yield (
            f"at: this config runs no point with {describe(figure.at)}. Add the point "
            "to the sweep, or draw the default figure with --set 'figures=[]'."
        )
    if figure.kind == "cdf" and not figure.intervals:
        yield "intervals: a 'cdf' figure has none. Remove the key."
    if figure.kind == "gains" and len(figure.schemes or config.schemes) < 2:
        yield "schemes: gains need two schemes or more. Add one."
    if "user_rate_bits" in figure.y and figure.kind != "cdf":
        yield "y: user_rate_bits has a value for each user. Set 'kind: cdf', or take min_rate_bits."
    for key in figure.changed().keys() & {"y_range", "y_scale", "overlay"}:
        if figure.kind in _OF_ROWS:
            yield f"{key}: a '{figure.kind}' figure has rows on that axis. Use x_range or x_scale."
    for side in "xy":
        limits = getattr(figure, f"{side}_range")
        if getattr(figure, f"{side}_scale") == "log" and limits and limits[0] <= 0:
            yield f"{side}_range: a log axis cannot reach 0. Start it above."
