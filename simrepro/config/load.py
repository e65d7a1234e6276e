"""Finding a config, reading it whole, and writing it back resolved."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any

import yaml

from simrepro.config import document, figures, overrides, quantities, rules, schemes
from simrepro.config.document import Entries, Items, Node, Text, placed
from simrepro.config.keys import Axes, Claim, Config, Solver, System
from simrepro.config.overrides import Override
from simrepro.config.points import expand
from simrepro.config.schemes import Declarations, Scheme, scheme_name
from simrepro.config.sections import blaming, build, entries, items, settings
from simrepro.config.sweeps import Keys, read_axes
from simrepro.errors import InputError, Tell, suggest
from simrepro.values.readers import file_name, fold

Source = str | PathLike[str] | Mapping[str, Any]


def bundled() -> dict[str, Path]:
    """Return the configs that ship with the package: in a wheel, or in a checkout's configs/."""
    package = Path(__file__).parents[1]
    folder = package / "bundled" if (package / "bundled").is_dir() else package.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find(source: str | PathLike[str]) -> Path:
    path = Path(source).expanduser()
    if path.exists() and not path.is_dir():
        return path
    shipped = bundled()
    name = fold(str(source).removesuffix(".yaml"))
    if name in shipped:
        return shipped[name]
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a config, such as {path / 'config.yaml'}.")
    raise InputError(
        f"{path}: no such file, and no bundled config of that name. {suggest(name, shipped)}"
    )


def _open(source: Source) -> tuple[Entries, str]:
    """Return a config's top level, and its default name."""
    if isinstance(source, Mapping):
        tree, name = document.from_python(source, "config"), "run"
    else:
        path = find(source)
        tree, name = document.read_file(path), path.stem
    if isinstance(tree, Entries):  # a top-level x-… key is only a place to define anchors
        tree = placed(
            Entries({k: v for k, v in tree.items() if not k.startswith("x-")}), tree.where
        )
    return entries(tree, Config.KEYS, ""), name


def load(
    source: Source,
    edits: Iterable[Override] = (),
    plugins: Declarations | None = None,
    warn: Tell = lambda message: None,
    as_written: bool = False,
) -> Config:
    """Read and check a config. `warn` hears of what is allowed but may not be meant.

    A run directory's config finds its files after a move, unless `as_written`.
    """
    root, name = _open(source)
    folder = None if as_written or isinstance(source, Mapping) else find(source).resolve().parent
    if folder and (folder / "run.json").exists():
        _follow_move(root, folder, warn)
    if not root and not isinstance(source, Mapping):
        warn(f"{root.where} is empty, so every key has its default. Was the file saved?")
    fixed = overrides.apply(root, edits)
    if "name" not in root:
        with blaming(root.where, "name (taken from the file's name)"):
            root[Text("name")] = Text(file_name(name))
    config = _read(root, plugins or {}, warn)
    rules.check(config, root, fixed, warn)
    return config


def with_analysis(config: Config, source: Source, warn: Tell, to_draw: bool) -> Config:
    """Return `config` with the further quantities of `source`, and its figures if `to_draw`."""
    root, _ = _open(source)
    nodes, keys = items(root.get(Text("figures"))), Keys(config.schemes)
    if to_draw and not nodes:
        raise InputError(f"{root.where} has no 'figures'. Add some, or draw the run's own.")
    if not (to_draw or root.get(Text("quantities"))):
        warn(f"{root.where} has no 'quantities', so it changes nothing in a table.")
    drawn = [figures.read(node, config.schemes, keys) for node in nodes if to_draw]
    own = quantities.read(root.get(Text("quantities")))
    config = replace(config, figures=drawn, quantities=config.quantities | own)
    figures.check(config, list(expand(config)), warn)
    return config


def _follow_move(node: Node, folder: Path, warn: Tell) -> Node:
    """Look for each missing file above the run directory, by the longest end of its path."""
    if isinstance(node, Entries):
        node.update({key: _follow_move(value, folder, warn) for key, value in node.items()})
    elif isinstance(node, Items):
        node[:] = [_follow_move(item, folder, warn) for item in node]
    elif (old := PureWindowsPath(node)).root and not os.path.exists(node):  # either system's
        ends = (old.parts[i:] for i in range(1, len(old.parts)))
        places = (above.joinpath(*end) for end in ends for above in (folder, *folder.parents))
        if found := next(filter(os.path.exists, places), None):
            warn(f"{node} is not there, so {found} is taken for it.")
            return placed(Text(found), node.where)
    return node


def _read(root: Entries, plugins: Declarations, warn: Tell) -> Config:
    def part(key: str) -> Node | None:
        return root.get(Text(key))

    system = settings(part("system"), System.KEYS, "system")
    solver = settings(part("solver"), Solver.KEYS, "solver")
    chosen = schemes.read_all(part("schemes"), plugins)
    keys = Keys(chosen)
    return build(
        Config,
        root,
        "",
        system=System(**system),
        solver=Solver(**solver),
        sweep=read_axes(part("sweep"), "sweep", keys, warn),
        variations=read_axes(part("variations"), "variations", keys, warn),
        schemes=chosen,
        names_its_trials="trials" in root,
        quantities=quantities.read(part("quantities")),
        claims=[_claim(node, chosen, keys) for node in items(part("claims"))],
        figures=[figures.read(node, chosen, keys) for node in items(part("figures"))],
    )


def _claim(node: Node, chosen: list[Scheme], keys: Keys) -> Claim:
    found = entries(node, Claim.KEYS, "claims")
    names = {
        str(key): scheme_name(value, chosen, f"claims.{key}")
        for key, value in found.items()
        if key in ("scheme", "over")
    }
    return build(Claim, found, "claims", at=keys.point(found.get(Text("at")), "claims.at"), **names)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def dump(config: Config) -> str:
    """Return YAML that spells out every system and solver key and loads as `config` again."""

    def spelt(axes: Axes) -> dict[str, Any]:
        return {", ".join(k): [r if len(r) > 1 else r[0] for r in rows] for k, rows in axes.items()}

    unused = () if rules.uses_thickness(config) else ("thickness_wavelengths",)
    blocks = {
        **{key: getattr(config, key) for key in Config.KEYS},
        "system": {key: value for key, value in vars(config.system).items() if key not in unused},
        "sweep": spelt(config.sweep),
        "variations": spelt(config.variations),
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
