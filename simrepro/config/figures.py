"""Reading and checking the entries under `figures`."""

from collections.abc import Iterator

from simrepro.config import quantities
from simrepro.config.document import Node, Text, fail
from simrepro.config.keys import COUNTS, CURVES_OF_Y, KINDS_WITH_Y, Config, Figure, Overlay
from simrepro.config.points import varied_keys
from simrepro.config.schemes import Scheme, scheme_name
from simrepro.config.sections import as_section, build, entries, errors_at, items
from simrepro.config.setups import setups_of
from simrepro.config.sweeps import Keys
from simrepro.errors import Tell
from simrepro.typesetting import mathematics
from simrepro.values import readers

_KINDS_WITH_CURVES = ("sweep", "cdf", "convergence")
_KINDS_WITH_ROWS = ("schemes", "gains")  # whose vertical axis is a list of rows


def _overlay(node: Node) -> Overlay:
    found = entries(as_section(node, "file"), Overlay.KEYS, "figures.overlay")
    with errors_at(node.where, "figures.overlay"):
        names = [readers.name(item) for item in items(found.get(Text("schemes")))]
        columns = [readers.name(item) for item in items(found.get(Text("columns")))]
        overlay = build(Overlay, found, "figures.overlay", schemes=names, columns=columns)
        if bool(overlay.file) == bool(overlay.run) or (overlay.file and names):
            raise ValueError("takes either a 'file', or a 'run' and some of its 'schemes'.")
        if overlay.run and (overlay.x or columns):
            raise ValueError("'x' and 'columns' choose from a 'file'. For a 'run', use 'schemes'.")
    return overlay


def _key_names(nodes: list[Node], keys: Keys, words: tuple[str, ...]) -> list[str]:
    """Read the names of swept keys, or of `words`, each once and in its own spelling."""
    names: list[str] = []
    for node in nodes:
        if not isinstance(node, Text):
            raise ValueError("takes the names of swept keys.")
        word = readers.named(node, words)
        names += [word] if word else keys.linked(str(node))
    return list(dict.fromkeys(names))


def _x(nodes: list[Node], kind: str, keys: Keys) -> str:
    """Read a key, a count, or the name of a quantity, which is checked with the others."""
    try:
        return next(iter(_key_names(nodes, keys, COUNTS)), "")
    except ValueError:
        if kind == "convergence":
            raise ValueError(f"takes {' or '.join(COUNTS)} on this figure.") from None
        if len(nodes) > 1 or not isinstance(nodes[0], Text):
            raise
        name = quantities.spelt(nodes[0])
        if not name.isidentifier():
            raise
        if kind not in ("", "sweep"):
            hint = "Only a 'sweep' takes a quantity here. Put it under 'y'."
            raise ValueError(f"'{name}' is not a key. {hint}") from None
        return name


def read(node: Node, chosen: list[Scheme], keys: Keys) -> Figure:
    found = entries(as_section(node, "kind"), Figure.KEYS, "figures")

    def listed(key: str) -> list[Node]:
        return items(found.get(Text(key)))

    def texts(key: str) -> list[str]:
        with errors_at(found.where, f"figures.{key}"):
            return [readers.text(item) for item in listed(key)]

    with errors_at(found.where, "figures.x"):
        x = _x(listed("x"), readers.normalise(found.get(Text("kind"), "")), keys)
    with errors_at(found.where, "figures.curves"):
        curves = _key_names(listed("curves"), keys, (CURVES_OF_Y,))
    shown = (scheme_name(name, chosen, "figures.schemes") for name in listed("schemes"))
    return build(
        Figure,
        found,
        "figures",
        x=x,
        where=node.where,
        y=[quantities.spelt(y) for y in texts("y")] or ["asr_bits"],
        curves=curves if "curves" in found else None,
        panel_titles=texts("panel_titles"),
        overlay=[_overlay(item) for item in listed("overlay")],
        schemes=list(dict.fromkeys(shown)),
        at=keys.point(found.get(Text("at")), "figures.at"),
    )


def figure_names(config: Config) -> list[str]:
    """Return each declared figure's file name, without an ending."""
    names = []
    for number, figure in enumerate(config.figures, start=1):
        default = config.name if number == 1 else f"{config.name}-{number}"
        names.append(figure.name or default)
    return names


def check(config: Config, warn: Tell) -> None:
    quantities.check_names(config)
    taken: set[str] = set()
    for name, figure in zip(figure_names(config), config.figures, strict=True):
        if name.casefold() in taken:
            raise fail(figure.where, f"figures.name: two figures are named '{name}'. Rename one.")
        taken.add(name.casefold())
        if fault := next(_faults(figure, config), ""):
            raise fail(figure.where, f"figures.{fault}")
        setups_of(config).select(figure.at, "figures", figure.where)
        for key in _unread_keys(figure):
            warn(f"{figure.where}: figures.{key} has no effect on a '{figure.kind}' figure.")
        if figure.math:
            with errors_at(figure.where, "figures.math"):
                for text in _texts(figure, config):
                    mathematics.checked(text)


def _texts(figure: Figure, config: Config) -> Iterator[str]:
    """Yield the user's texts that the figure shows."""
    for scheme in config.schemes:
        if figure.shows(scheme.name):
            yield scheme.label
    yield from (config.quantities[y].label for y in figure.quantities if y in config.quantities)
    yield from (overlay.label for overlay in figure.overlay)
    yield from (figure.title, figure.x_label, figure.y_label, *figure.panel_titles)


def _unread_keys(figure: Figure) -> Iterator[str]:
    """Yield the keys that this kind of figure ignores. Old configs have them, so we only warn."""
    if figure.x not in ("", *COUNTS) and figure.kind != "sweep":
        yield "x"
    if "y" in figure.changed() and figure.kind not in KINDS_WITH_Y:
        yield "y"


def _faults_of_x(figure: Figure, config: Config) -> Iterator[str]:
    if figure.x in COUNTS:
        is_trade_off = figure.kind == "sweep" and varied_keys(config)
        if figure.kind != "convergence" and not is_trade_off:
            yield f"x: '{figure.x}' is an axis of a convergence figure. Set 'kind: convergence'."
    elif figure.x == "user_rate_bits":
        yield "x: user_rate_bits has a value for each user. Take min_rate_bits, or rate_bits_1."
    elif figure.x not in ("", figure.x_quantity, *varied_keys(config)):
        yield f"x: '{figure.x}' is not swept. Add it to 'sweep', or remove 'x'."


def _follows_x(figure: Figure, keys: list[str], config: Config) -> bool:
    """Say whether these keys are linked to the x axis, and have one value for each x."""
    for linked in (*config.sweep, *config.variations):
        if figure.x in linked and set(keys) <= set(linked):
            setups = setups_of(config)
            rows = {tuple(point.values[key] for key in linked) for point in setups.points}
            return len(rows) == len(setups.values_of(figure.x))
    return False


def _faults_of_curves(figure: Figure, config: Config) -> Iterator[str]:
    if not figure.curves:
        return
    keys = [key for key in figure.curves if key != CURVES_OF_Y]
    for key in keys:
        if key not in varied_keys(config):
            yield f"curves: '{key}' is not swept. Add it to 'sweep', or remove 'curves'."
    if figure.kind not in _KINDS_WITH_CURVES:
        yield f"curves: a '{figure.kind}' figure has no curves. Remove the key, or use 'at'."
    if CURVES_OF_Y in figure.curves:
        if figure.kind not in KINDS_WITH_Y:
            yield f"curves: a '{figure.kind}' figure shows the ASR alone. Remove 'y' from it."
        if len(set(figure.y)) < 2:
            yield "curves: 'y' needs two quantities or more, as in 'y: [asr_bits, min_rate_bits]'."
    if figure.x in keys:
        yield f"curves: '{figure.x}' is the x axis. Name another swept key."
    if keys and _follows_x(figure, keys, config):
        yield f"curves: '{keys[0]}' moves with the x axis. Name another swept key."


def _faults_of_scales(figure: Figure) -> Iterator[str]:
    if figure.kind in _KINDS_WITH_ROWS:
        for key in sorted(figure.changed().keys() & {"y_range", "y_scale", "overlay"}):
            yield f"{key}: a '{figure.kind}' figure has rows on that axis. Use x_range or x_scale."
    for side in "xy":
        limits = getattr(figure, f"{side}_range")
        if getattr(figure, f"{side}_scale") == "log" and limits and limits[0] <= 0:
            yield f"{side}_range: a log axis cannot reach 0. Start the range above 0."


def _faults(figure: Figure, config: Config) -> Iterator[str]:
    """Yield each fault as "key: cause and fix"."""
    yield from _faults_of_x(figure, config)
    yield from _faults_of_curves(figure, config)
    if figure.kind == "cdf" and not figure.intervals:
        yield "intervals: a 'cdf' figure has no intervals. Remove the key."
    if figure.kind == "gains" and len(figure.schemes or config.schemes) < 2:
        yield "schemes: gains need two schemes or more. Add one."
    if "user_rate_bits" in figure.y and figure.kind != "cdf":
        yield "y: user_rate_bits has a value for each user. Set 'kind: cdf', or take min_rate_bits."
    yield from _faults_of_scales(figure)
