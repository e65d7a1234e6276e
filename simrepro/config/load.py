"""Finding a config, reading it whole, and writing it back resolved."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any

import yaml

from simrepro.config import document, figures, overrides, quantities, rules, schemes
from simrepro.config.document import Entries, Items, Node, Text, located
from simrepro.config.keys import Axes, Claim, Config, Figure, Solver, System
from simrepro.config.overrides import Override
from simrepro.config.schemes import Declarations, Scheme, scheme_name
from simrepro.config.sections import build, canonical, entries, errors_at, items, pairs, settings
from simrepro.config.setups import setups_of, with_resets
from simrepro.config.sweeps import Keys, read_axes
from simrepro.errors import InputError, Tell, suggest
from simrepro.values.readers import file_name, normalise

Source = str | PathLike[str] | Mapping[str, Any]


def bundled() -> dict[str, Path]:
    """Return the configs that ship with the package: in a wheel, or in a checkout's configs/."""
    package = Path(__file__).parents[1]
    folder = package / "bundled" if (package / "bundled").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find(source: str | PathLike[str]) -> Path:
    """Return the file that `source` names, or else the bundled config of that name."""
    path = Path(source).expanduser()
    if path.exists() and not path.is_dir():
        return path
    shipped = bundled()
    name = normalise(str(source).removesuffix(".yaml"))
    if name in shipped:
        return shipped[name]
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a config, such as {path / 'config.yaml'}.")
    if os.path.exists(f"{path}.txt"):  # Notepad adds this ending, and Explorer hides it
        raise InputError(f"{path}: no such file, but there is {path}.txt. Remove its ending .txt.")
    raise InputError(
        f"{path}: no such file, and no bundled config of that name. {suggest(name, shipped)}"
    )


def _open(source: Source) -> tuple[Entries, str]:
    """Return a config's top level, and its default name."""
    if isinstance(source, Mapping):
        tree = document.from_python(source, "config")
        name = "run"
    else:
        path = find(source)
        tree = document.read_file(path)
        name = path.stem
    if isinstance(tree, Entries):  # a top-level x-… key only holds YAML anchors
        kept = {key: value for key, value in tree.items() if not key.startswith("x-")}
        tree = located(Entries(kept), tree.where)
    return entries(tree, Config.KEYS, ""), name


def load(
    source: Source,
    edits: Iterable[Override] = (),
    plugins: Declarations | None = None,
    warn: Tell = lambda message: None,
) -> Config:
    """Read and check the config of a new run. `warn` gets what is allowed but may be a mistake."""
    root, name = _open(source)
    if not isinstance(source, Mapping):
        folder = find(source).resolve().parent
        if (folder / "run.json").exists():
            _follow_move(root, folder, warn)
        if not root:
            warn(f"{root.where} is empty, so every key has its default. Was the file saved?")
    set_at = overrides.apply(root, edits)
    config = _read(root, name, plugins or {}, set_at, warn)
    config = replace(config, schemes=[with_resets(config, scheme) for scheme in config.schemes])
    config = _with_first_rounding(config, warn)
    rules.check(config, warn)
    return config


def load_stored(path: Path, plugins: Declarations, on_move: Tell | None = None) -> Config:
    """Read a run directory's config as it is written, without the rules for new runs.

    With `on_move`, a data file that has moved with the directory is found, and reported there.
    """
    root, name = _open(path)
    if on_move:
        _follow_move(root, path.resolve().parent, on_move)
    config = _read(root, name, plugins, {}, lambda message: None)
    rules.check_analysis(config, lambda message: None)  # a user may have edited the figures
    return config


def with_analysis(config: Config, source: Source, warn: Tell, to_draw: bool) -> Config:
    """Return `config` with the further quantities of `source`, and its figures if `to_draw`."""
    root, _ = _open(source)
    figure_nodes = items(root.get(Text("figures"))) if to_draw else []
    quantities_node = root.get(Text("quantities"))
    if to_draw and not figure_nodes:
        raise InputError(f"{root.where} has no 'figures'. Add some, or draw the run's own.")
    if not to_draw and not quantities_node:
        warn(f"{root.where} has no 'quantities', so it changes nothing in a table.")
    keys = Keys(config.schemes)
    drawn = [figures.read(node, config.schemes, keys) for node in figure_nodes]
    further = quantities.read(quantities_node)
    config = replace(config, figures=drawn, quantities=config.quantities | further)
    figures.check(config, warn)
    return config


def _follow_move(node: Node, folder: Path, warn: Tell) -> Node:
    """Replace each missing path by the file that has moved with the run directory."""
    if isinstance(node, Entries):
        copied = ["overlay"] if (folder / "overlays").is_dir() else []  # the run has its own
        followed = [key for key in node if key not in copied]
        node.update({key: _follow_move(node[key], folder, warn) for key in followed})
    elif isinstance(node, Items):
        node[:] = [_follow_move(item, folder, warn) for item in node]
    elif moved := moved_file(node, folder):
        warn(f"{node} is not there, so {moved} is used instead.")
        return located(Text(moved), node.where)
    return node


def moved_file(text: str, folder: Path) -> Path | None:
    """Return the file in or above `folder` that replaces the missing file `text`, if any.

    The longest end of the old path is tried first: /a/b/H.mat as a/b/H.mat, b/H.mat, then H.mat.
    """
    old = PureWindowsPath(text)  # which reads the paths of either system
    if not old.root or os.path.exists(text):
        return None
    for start in range(1, len(old.parts)):
        for above in (folder, *folder.parents):
            candidate = above.joinpath(*old.parts[start:])
            if os.path.exists(candidate):
                return candidate
    return None


def _lines(root: Entries, set_at: Mapping[str, str]) -> dict[tuple[str, str], str]:
    """Return where each key is written, by its source and its normalised name."""
    lines = {("top level", str(key)): node.where for key, node in root.items()}
    for section in ("system", "solver", "sweep", "variations"):
        for typed, node in pairs(root.get(Text(section)), section).items():
            lines |= {(section, canonical(key)): node.where for key in typed.split(",")}
    return lines | {("--set", key): where for key, where in set_at.items()}


def _read(
    root: Entries, name: str, plugins: Declarations, set_at: Mapping[str, str], warn: Tell
) -> Config:
    """Read the sections. `name` is the default name, and `set_at` has the keys given by --set."""

    def part(key: str) -> Node | None:
        return root.get(Text(key))

    if "name" not in root:
        with errors_at(root.where, "name (taken from the file's name)"):
            root[Text("name")] = Text(file_name(name))
    system = settings(part("system"), System.KEYS, "system")
    solver = settings(part("solver"), Solver.KEYS, "solver")
    chosen = schemes.read_all(part("schemes"), plugins, warn)
    keys = Keys(chosen)
    sweep = read_axes(part("sweep"), "sweep", keys, warn)
    variations = read_axes(part("variations"), "variations", keys, warn)
    varied = [key for linked in (*sweep, *variations) for key in linked]
    config = build(
        Config,
        root,
        "",
        system=System(**system),
        solver=Solver(**solver),
        sweep=sweep,
        variations=variations,
        schemes=[scheme.naming_its_objective(varied) for scheme in chosen],
        quantities=quantities.read(part("quantities")),
        claims=[_claim(node, chosen, keys) for node in items(part("claims"))],
        figures=[figures.read(node, chosen, keys) for node in items(part("figures"))],
        where=root.where,
        lines=_lines(root, set_at),
    )
    rules.check_size(config)  # before anything lists the points
    return config


def _with_first_rounding(config: Config, warn: Tell) -> Config:
    """Give `phase_rounding` its first default, `refine`, if it is left out and an `at` needs it.

    Configs that were written for that default select it without setting it.
    """
    key = "phase_rounding"
    selections: list[Claim | Figure] = [*config.claims, *config.figures]
    selecting = [one for one in selections if one.at.get(key) == "refine"]
    is_set = ("solver", key) in config.lines
    if not selecting or is_set or "refine" in setups_of(config).values_of(key):
        return config
    if any(scheme.base.is_plugin for scheme in config.schemes):  # the others' results are the same
        warn(
            f"{selecting[0].where}: 'at' selects {key}=refine, and the config does not set that "
            f"key. So the run uses '{key}: refine'. Write it under 'solver' to hide this warning."
        )
    return replace(config, solver=replace(config.solver, phase_rounding="refine"))


def _claim(node: Node, chosen: list[Scheme], keys: Keys) -> Claim:
    found = entries(node, Claim.KEYS, "claims")
    names = {
        str(key): scheme_name(value, chosen, f"claims.{key}")
        for key, value in found.items()
        if key in ("scheme", "over")
    }
    at = keys.point(found.get(Text("at")), "claims.at")
    return build(Claim, found, "claims", at=at, where=node.where, **names)


class _Dumper(yaml.SafeDumper):
    """A YAML writer that repeats a value, and never writes an alias for it."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


def _as_typed(axes: Axes) -> dict[str, Any]:
    """Return `sweep` or `variations` as a user writes it: a lone key's values are a flat list."""
    return {
        ", ".join(linked): [row if len(row) > 1 else row[0] for row in rows]
        for linked, rows in axes.items()
    }


def dump(config: Config) -> str:
    """Return YAML that spells out every system and solver key and loads as `config` again."""
    system = dict(vars(config.system))
    if not setups_of(config).uses_thickness:
        del system["thickness_wavelengths"]  # loading would refuse it beside a layer gap
    blocks = {
        **{key: getattr(config, key) for key in Config.KEYS},
        "system": system,
        "sweep": _as_typed(config.sweep),
        "variations": _as_typed(config.variations),
        "solver": vars(config.solver),
        "schemes": [scheme.entry() for scheme in config.schemes],
        "quantities": {name: one.changed() for name, one in config.quantities.items()},
        "claims": [claim.changed() for claim in config.claims],
        "figures": [{"kind": figure.kind} | figure.changed() for figure in config.figures],
    }
    return "".join(
        yaml.dump(
            {key: value},
            Dumper=_Dumper,
            sort_keys=False,
            allow_unicode=True,
            width=100,
            default_flow_style=None if key in ("sweep", "variations", "claims") else False,
        )
        for key, value in blocks.items()
    )
