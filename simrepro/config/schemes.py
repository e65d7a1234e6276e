"""How an entry under `schemes` becomes a declaration with its options and solver values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from simrepro.config.document import Entries, Node, Text, fail, repeated_key
from simrepro.config.keys import SECTION_OF, SHORT_OPTIONS, SchemeEntry, Solver
from simrepro.config.sections import (
    as_section,
    blaming,
    build,
    entries,
    items,
    read_value,
    settings,
)
from simrepro.errors import InputError, suggest
from simrepro.schemes import algorithm_1
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.schemes.declaration import Declaration
from simrepro.schemes.own import DECORATED
from simrepro.values.parameters import Parameter, Settings, Value
from simrepro.values.readers import fold, named, show

Declarations = Mapping[str, Declaration]


@dataclass(frozen=True)
class Scheme:
    name: str
    label: str
    base: Declaration
    options: Settings = field(default_factory=dict)  # those that are not at their defaults
    solver: Settings = field(default_factory=dict)  # its own values for solver keys
    color: str = ""
    marker: str = ""

    @property
    def all_options(self) -> Settings:
        return self.base.defaults | self.options

    @property
    def definition(self) -> Settings:
        """What the config decides about the scheme's results."""
        return {
            **(self.base.identity or {"method": self.base.name}),
            **self.own_options,
            **self.solver,
        }

    @property
    def own_options(self) -> Settings:
        """`options`, where a user's cannot be taken for a solver key or a part of the identity."""
        prefix = "options." if self.base.source else ""
        return {prefix + name: value for name, value in self.options.items()}

    @property
    def files(self) -> dict[str, str]:
        """By option, the paths that it is given."""
        given = self.all_options.items()
        return {k: str(v) for k, v in given if v and self.base.options[k].kind == "path"}

    def key(self, option: str) -> str:
        """Return an option's name in a sweep, and as a column."""
        return f"{self.name}.{option}"

    @property
    def keyed_options(self) -> Settings:
        return {self.key(name): value for name, value in self.all_options.items()}

    def having(self, chosen: Mapping[str, Value]) -> "Scheme":
        defaults = self.base.defaults
        merged = (self.options | dict(chosen)).items()
        return replace(self, options={k: v for k, v in merged if (k, v) not in defaults.items()})

    def at(self, values: Mapping[str, Value]) -> "Scheme":
        """Return it with the options that a point's values give it."""
        swept = {o: values[self.key(o)] for o in self.base.options if self.key(o) in values}
        return self.having(swept) if swept else self

    def entry(self) -> dict[str, object] | str:
        """Return the shortest config entry that gives this scheme again."""
        is_variant = self.name != self.base.name
        label = "" if self.label == (self.name if is_variant else self.base.label) else self.label
        base = self.base.name if is_variant else ""
        keys = {"label": label, "base": base, "color": self.color, "marker": self.marker}
        extras = {k: v for k, v in (keys | {"options": self.options}).items() if v} | self.solver
        return {"name": self.name, **extras} if extras else self.name


PAPER = [Scheme(base.name, base.label, base) for base in algorithm_1.SCHEMES]


def option_keys(schemes: Iterable[Scheme]) -> dict[str, Parameter]:
    """Return these schemes' options as SCHEME.OPTION."""
    return {s.key(name): option for s in schemes for name, option in s.base.options.items()}


def how_to_pass(name: str) -> str:
    """Say how a scheme that is not built in reaches a run."""
    if found := named(name, DECORATED):
        return f"Its function is decorated, but was not passed. Add plugins=[{DECORATED[found]}]."
    return "A scheme of your own needs --plugin FILE.py, or plugins=[function] in Python."


def _base(entry: SchemeEntry, is_variant: bool, plugins: Declarations) -> tuple[Declaration, bool]:
    """Return the declaration that an entry builds on, and whether the entry bears its name."""
    known = {fold(name): base for name, base in (BUILT_IN | dict(plugins)).items()}
    own = known.get(fold(entry.name))
    is_new_name = not own and not named(entry.name, DECORATED)
    wanted = entry.base or (PAPER[0].name if is_variant and is_new_name else entry.name)
    if fold(wanted) not in known:
        names = [] if named(wanted, DECORATED) else [b.name for b in known.values()]
        near = suggest(wanted.lower(), names) + " " if names else ""
        raise ValueError(f"unknown scheme '{wanted}'. {near}{how_to_pass(wanted)}")
    if own and own is not known[fold(wanted)]:
        raise ValueError(f"'{own.name}' names a fixed scheme. Give your variant a name of its own.")
    return known[fold(wanted)], own is not None


def option_named(base: Declaration, typed: str, advice: str = "") -> str:
    """Return the option that `typed` names, or raise ValueError with the valid ones."""
    names = list(base.options)
    if name := named(typed, names):
        return name
    has = f"Its options are: {', '.join(names)}." if names else "It has no options."
    hints = filter(None, (has, suggest(typed, names, otherwise=""), advice))
    raise ValueError(f"'{typed}' does not apply to {base.name}. {' '.join(hints)}")


def _options(base: Declaration, given: list[tuple[Text, Node]], advice: str) -> Settings:
    chosen: Settings = {}
    typed: dict[str, Text] = {}
    for key, node in given:
        with blaming(key.where, "schemes"):
            name = option_named(base, key, advice)
        if name in typed:
            raise repeated_key(key, typed[name])
        typed[name], chosen[name] = key, read_value(base.options[name], node, f"schemes.{name}")
    return chosen


def read_entry(node: Node, plugins: Declarations) -> Scheme:
    allowed = [*SchemeEntry.KEYS, *SHORT_OPTIONS, *Solver.KEYS]
    elsewhere = "A scheme's options go under 'options'; simrepro schemes lists them."
    found = entries(as_section(node, "name"), allowed, "schemes", elsewhere)
    own_keys = Entries({key: found.pop(key) for key in list(found) if key in SECTION_OF})
    solver = settings(own_keys, allowed, "schemes")
    given = [(key, found.pop(key)) for key in list(found) if key in SHORT_OPTIONS]
    if listed := found.pop(Text("options"), None):
        if not isinstance(listed, Entries):
            raise fail(listed.where, "schemes.options must hold 'name: value' pairs.")
        given += listed.items()
    entry = build(SchemeEntry, found, "schemes")
    with blaming(node.where, "schemes"):
        base, is_own_name = _base(entry, bool(given or solver), plugins)
        name = base.name if is_own_name else entry.name
        label = entry.label or (base.label if is_own_name else name)
        advice = f"To build on another scheme, set 'base'. {how_to_pass(name)}"
        scheme = Scheme(name, label, base, {}, solver, entry.color, entry.marker)
        scheme = scheme.having(_options(base, given, "" if is_own_name or entry.base else advice))
        if is_own_name and base.fixed and scheme.options:
            raise ValueError(f"'{name}' names a fixed scheme. Give your variant a name of its own.")
    return scheme


def read_all(node: Node | None, plugins: Declarations) -> list[Scheme]:
    chosen: dict[str, Scheme] = {}
    for item in items(node):
        scheme = read_entry(item, plugins)
        if chosen.setdefault(fold(scheme.name), scheme).definition != scheme.definition:
            raise fail(item.where, f"schemes: two schemes are named '{scheme.name}'. Rename one.")
    return list(chosen.values()) or list(PAPER)


def scheme_name(node: Node, chosen: list[Scheme], path: str) -> str:
    """Return the name of the chosen scheme that a claim or a figure means."""
    names, section = [scheme.name for scheme in chosen], path.partition(".")[0]
    with blaming(node.where, path):
        if name := named(node, names):
            return name
        raise ValueError(
            f"this config does not run '{node}'. {suggest(str(node), names)} "
            f"Or add it to 'schemes', or leave the {section} out with --set '{section}=[]'."
        )


def to_redo(typed: Iterable[str], chosen: list[Scheme]) -> list[str]:
    """Return the names of the schemes that `--redo` means. A plugin's covers its variants."""
    found = []
    for name in typed:
        variants = [s for s in chosen if s.base.source and fold(s.base.name) == fold(name)]
        meant = variants or [scheme for scheme in chosen if fold(scheme.name) == fold(name)]
        found += [scheme.name for scheme in meant]
        if not meant:
            hint = suggest(name, [scheme.name for scheme in chosen])
            raise InputError(f"--redo {name}: this config does not run that scheme. {hint}")
    return found


def listing(plugins: Declarations) -> str:
    """Return what `simrepro schemes` prints."""
    lines = []
    for name, base in (BUILT_IN | dict(plugins)).items():
        lines.append(f"{name}\n    {base.summary}")
        for key, option in base.options.items():
            default = " (required)" if option.required else f" = {show(option.default)}"
            lines.append(f"    {key}{default}  [{option.in_words}]  {option.meaning}".rstrip())
    return "\n".join(lines)
