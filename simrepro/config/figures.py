"""Reading and checking the entries under `figures`."""

from collections.abc import Iterator

from simrepro.config.document import Entries, Node, Text, fail
from simrepro.config.keys import QUANTITIES, Config, Figure
from simrepro.config.points import Point, describe, select, varied_keys
from simrepro.config.schemes import Scheme, scheme_name
from simrepro.config.sections import as_section, blaming, build, entries, items, read_value
from simrepro.config.sweeps import Keys
from simrepro.errors import Tell
from simrepro.typesetting import mathematics
from simrepro.values.parameters import Parameter

# The keys that only some kinds read. Earlier releases let `x` and `y` pass, so those only warn.
_KINDS_OF = {
    "x": ["sweep"],
    "y": ["sweep", "schemes", "cdf"],
    "curves": ["sweep", "cdf", "convergence"],
}
_QUANTITY, _TEXT = Parameter("choice", "", words=QUANTITIES), Parameter("text", "")
_OF_ROWS = ("schemes", "gains")  # whose vertical axis is a list of rows


def read(node: Node, chosen: list[Scheme], keys: Keys) -> Figure:
    found = entries(as_section(node, "kind"), Figure.KEYS, "figures")

    def listed(key: str) -> list[Node]:
        return items(found.get(Text(key)))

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
        y=[read_value(_QUANTITY, item, "figures.y") for item in listed("y")] or ["asr_bits"],
        curves=names("curves") if "curves" in found else None,
        panel_titles=[
            read_value(_TEXT, item, "figures.panel_titles") for item in listed("panel_titles")
        ],
        schemes=list(dict.fromkeys(shown)),
        at=keys.point(found.get(Text("at")), "figures.at"),
    )


def figure_names(config: Config) -> list[str]:
    """Return each declared figure's file name, without an ending."""
    return [
        figure.name or (config.name if index == 0 else f"{config.name}-{index + 1}")
        for index, figure in enumerate(config.figures)
    ]


def check(config: Config, points: list[Point], root: Entries, warn: Tell) -> None:
    taken: set[str] = set()
    nodes = items(root.get(Text("figures")))
    for name, figure, node in zip(figure_names(config), config.figures, nodes, strict=True):
        if name.casefold() in taken:
            raise fail(node.where, f"figures.name: two figures are named '{name}'. Rename one.")
        taken.add(name.casefold())
        for fault in _faults(figure, config, points):
            raise fail(node.where, f"figures.{fault}")
        for key in ("x", "y"):
            if _is_unread(figure, key):
                warn(f"{node.where}: figures.{key} has no effect on a '{figure.kind}' figure.")
        if figure.math:
            labels = [s.label for s in config.schemes if s.name in (figure.schemes or [s.name])]
            with blaming(node.where, "figures.math"):
                for text in (
                    figure.title,
                    figure.x_label,
                    figure.y_label,
                    *figure.panel_titles,
                    *labels,
                ):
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
    if figure.kind == "gains" and len(figure.schemes or config.schemes) < 2:
        yield "schemes: gains need two schemes or more. Add one."
    if "user_rate_bits" in figure.y and figure.kind != "cdf":
        yield "y: user_rate_bits has a value for each user. Set 'kind: cdf', or take min_rate_bits."
    if figure.kind in _OF_ROWS and figure.y_range:
        yield f"y_range: a '{figure.kind}' figure has its rows on that axis. Use x_range."
