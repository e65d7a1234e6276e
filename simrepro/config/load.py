"""Finding a config, reading it whole, and writing it back resolved."""

from collections.abc import Collection, Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from simrepro.config import document, overrides, rules, schemes
from simrepro.config.document import Entries, Items, Node, Text, placed
from simrepro.config.keys import SECTION_OF, Claim, Config, Figure, SchemeEntry, Solver, System
from simrepro.config.overrides import Override
from simrepro.config.schemes import Scheme
from simrepro.config.sections import (
    blaming,
    build,
    canonical,
    entries,
    items,
    settings,
    value_lists,
)
from simrepro.config.values import file_name, fold
from simrepro.errors import InputError, suggest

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


def load(source: Source, edits: Iterable[Override] = (), plugins: Collection[str] = ()) -> Config:
    """Read and check a config. `plugins` names the schemes that plugins provide."""
    if isinstance(source, Mapping):
        tree, folder, name = document.from_python(source, "config"), Path(), "run"
    else:
        path = find(source)
        tree, folder, name = document.read_file(path), path.parent, path.stem
    if isinstance(tree, Entries):  # a top-level x-… key is only a place to define anchors
        tree = placed(
            Entries({k: v for k, v in tree.items() if not k.startswith("x-")}), tree.where
        )
    root = entries(tree, Config.model_fields, "")
    _anchor_channels(root, folder)
    fixed = overrides.apply(root, edits)
    if "name" not in root:
        with blaming(tree.where, "name (taken from the file's name)"):
            root[Text("name")] = Text(file_name(name))
    config = _read(root, plugins)
    rules.check(config, root, fixed)
    return config


def _anchor_channels(root: Entries, folder: Path) -> None:
    """Make the file's own channel paths start at its folder, as those of --set do not."""

    def visit(node: Node, is_path: bool) -> Node:
        if isinstance(node, Entries):
            node.update({k: visit(v, canonical(k) == "channels") for k, v in node.items()})
        elif isinstance(node, Items):
            node[:] = [visit(item, is_path) for item in node]
        elif is_path and node and not node.startswith("~"):
            return placed(Text(folder / node), node.where)
        return node

    visit(root, False)


def _read(root: Entries, plugins: Collection[str]) -> Config:
    def part(key: str) -> Node | None:
        return root.get(Text(key))

    system = settings(part("system"), System.model_fields, "system")
    solver = settings(part("solver"), Solver.model_fields, "solver")
    chosen = _schemes(part("schemes"), plugins)
    return build(
        Config,
        root,
        "",
        system=System.model_construct(None, **system),
        solver=Solver.model_construct(None, **solver),
        sweep=value_lists(part("sweep"), "sweep"),
        variations=value_lists(part("variations"), "variations"),
        schemes=chosen,
        claims=[_claim(node, chosen) for node in items(part("claims"))],
        figures=[_figure(node, chosen) for node in items(part("figures"))],
    )


def _as_section(node: Node, key: str) -> Node:
    """Let a bare word stand for a section with one key."""
    if isinstance(node, Text):
        return placed(Entries({placed(Text(key), node.where): node}), node.where)
    return node


def _schemes(node: Node | None, plugins: Collection[str]) -> list[Scheme]:
    chosen: dict[str, Scheme] = {}
    allowed = [*SchemeEntry.model_fields, *Solver.model_fields]
    for item in items(node):
        found = entries(_as_section(item, "name"), allowed, "schemes")
        solver = Entries({key: found.pop(key) for key in list(found) if key in SECTION_OF})
        entry = build(SchemeEntry, found, "schemes")
        with blaming(item.where, "schemes"):
            scheme = schemes.resolve(entry, settings(solver, allowed, "schemes"), plugins)
            if chosen.setdefault(fold(scheme.name), scheme).definition != scheme.definition:
                raise ValueError(f"two schemes are named '{scheme.name}'. Rename one.")
    return list(chosen.values()) or list(schemes.PAPER)


def _scheme_name(node: Node, chosen: list[Scheme], path: str) -> str:
    names = {fold(scheme.name): scheme.name for scheme in chosen}
    with blaming(node.where, path):
        if fold(node) not in names:
            section = path.partition(".")[0]
            raise ValueError(
                f"this config does not run '{node}'. {suggest(str(node), names.values())} "
                f"Or add it to 'schemes', or leave the {section} out with --set '{section}=[]'."
            )
    return names[fold(node)]


def _claim(node: Node, chosen: list[Scheme]) -> Claim:
    found = entries(node, Claim.model_fields, "claims")
    names = {
        str(key): _scheme_name(value, chosen, f"claims.{key}")
        for key, value in found.items()
        if key in ("scheme", "over")
    }
    at = settings(found.get(Text("at")), SECTION_OF, "claims.at")
    return build(Claim, found, "claims", at=at, **names)


def _figure(node: Node, chosen: list[Scheme]) -> Figure:
    found = entries(_as_section(node, "kind"), Figure.model_fields, "figures")
    shown = items(found.get(Text("schemes")))
    with blaming(found.where, "figures.x"):
        x = canonical(found.get(Text("x"), Text()))
    return build(
        Figure,
        found,
        "figures",
        x=x,
        y=items(found.get(Text("y"))) or ["asr_bits"],
        schemes=list(dict.fromkeys(_scheme_name(n, chosen, "figures.schemes") for n in shown)),
        at=settings(found.get(Text("at")), SECTION_OF, "figures.at"),
    )


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def dump(config: Config) -> str:
    """Return YAML that spells out every system and solver key and loads as `config` again."""

    def changed(section: Claim | Figure) -> dict[str, Any]:
        return {k: v for k, v in section if v != type(section).model_fields[k].default}

    blocks = {
        **dict(config),
        "system": dict(config.system),
        "solver": dict(config.solver),
        "schemes": [scheme.entry() for scheme in config.schemes],
        "claims": [changed(claim) for claim in config.claims],
        "figures": [{"kind": figure.kind} | changed(figure) for figure in config.figures],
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
