"""How an entry under `schemes` becomes a declaration with its options and solver values."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace

from simrepro.config.document import Entries, Node, Text, fail, located, repeated_key
from simrepro.config.keys import DEFAULTS, Config, SchemeEntry, Solver, System
from simrepro.config.points import describe
from simrepro.config.sections import (
    DECIMAL_COMMA,
    as_section,
    build,
    canonical,
    entries,
    errors_at,
    items,
    pairs,
    read_value,
    settings,
)
from simrepro.errors import InputError, Tell, suggest
from simrepro.schemes import algorithm_1
from simrepro.schemes.catalogue import BUILT_IN
from simrepro.schemes.declaration import Declaration, Scoring
from simrepro.schemes.own import DECORATED, SOLVER_KEYS_OF_PLUGINS
from simrepro.values.parameters import Parameter, Settings, Value
from simrepro.values.readers import named, normalise, show

Declarations = Mapping[str, Declaration]

ENTRY_KEYS = (*SchemeEntry.KEYS, *Solver.KEYS)  # any other key of an entry is an option

OBJECTIVES: dict[Value, str] = {  # as a legend has them
    "sum_rate": "sum rate",
    "proportional_fair": "proportional fair",
    "max_min": "max-min",
}

# By key of a scheme's `system`, the keys of the point that would override it. The scheme's wins.
REPLACES = {
    "thickness_wavelengths": ("layer_gap_wavelengths",),
    "phase_bits": ("atom_states",),
    "atom_min_amplitude": ("atom_states",),
    "atom_states": ("phase_bits", "atom_min_amplitude"),
    "carrier_ghz": ("wavelength_mm",),
    "reference_loss_exponent": ("reference_loss_db",),
}


class MissingPlugin(InputError):
    """The error for a scheme that a config marks as a plugin's, but that no plugin declares."""


@dataclass(frozen=True)
class Scheme:
    """A scheme as a config runs it: a declaration under a name, with values of its own."""

    name: str
    label: str
    base: Declaration
    options: Settings = field(default_factory=dict)  # those that are not at their defaults
    solver: Settings = field(default_factory=dict)  # the solver keys in its entry
    color: str = ""
    marker: str = ""
    system: Settings = field(default_factory=dict)  # the system keys in its entry
    is_labelled: bool = False  # whether the config gives the label
    where: str = field(default="", compare=False)  # its entry's line

    @property
    def entry_values(self) -> Settings:
        """The system and solver keys in its entry."""
        return self.system | self.solver

    @property
    def chosen_system(self) -> dict[str, list[str]]:
        """Each key that the user wrote in `system`, with itself and the keys that it resets."""
        chosen: dict[str, list[str]] = {}
        for key, value in self.system.items():
            replacing = [earlier for earlier in chosen if key in REPLACES.get(earlier, ())]
            is_reset = replacing and value == DEFAULTS[key]
            chosen.setdefault(replacing[0] if is_reset else key, []).append(key)
        return chosen

    @property
    def all_options(self) -> Settings:
        return self.base.defaults | self.options

    @property
    def definition(self) -> Settings:
        """The method, options and solver values, which decide its results and its job ids."""
        method = self.base.identity or {"method": self.base.name}
        prefix = "options." if self.base.is_plugin else ""  # a plugin's option may have any name
        options = {prefix + name: value for name, value in self.options.items()}
        return {**method, **options, **self.solver}

    @property
    def files(self) -> dict[str, str]:
        """The path in each option that names a file."""
        return {
            name: str(value)
            for name, value in self.all_options.items()
            if value and self.base.options[name].kind == "path"
        }

    def key(self, option: str) -> str:
        """Return an option's name in a sweep, and as a column."""
        return f"{self.name}.{option}"

    @property
    def keyed_options(self) -> Settings:
        return {self.key(name): value for name, value in self.all_options.items()}

    def having(self, chosen: Mapping[str, Value]) -> "Scheme":
        """Return it with these options changed."""
        defaults = self.base.defaults
        changed = {
            name: value
            for name, value in (self.options | dict(chosen)).items()
            if (name, value) not in defaults.items()
        }
        return replace(self, options=changed)

    def at(self, values: Mapping[str, Value]) -> "Scheme":
        """Return it with the options that a point's values give it."""
        swept = {
            name: values[self.key(name)] for name in self.base.options if self.key(name) in values
        }
        return self.having(swept) if swept else self

    def naming_its_objective(self, varied: Collection[str]) -> "Scheme":
        """Return it with a label that tells another objective than the sum rate.

        A key that is varied has its values on an axis or in the legend already.
        """
        fixed = {
            name: value for name, value in self.options.items() if self.key(name) not in varied
        }
        options = self.base.defaults | fixed
        if self.is_labelled or not (self.base.fair and self.base.fair(options)):
            return self
        is_weighted = self.base.fair(options | {"objective": "sum_rate"})
        words = ["weighted"] if is_weighted else []
        if self.key("objective") not in varied:
            words.append(OBJECTIVES[options["objective"]])
        return replace(self, label=f"{self.label} ({' '.join(words)})")

    def entry(self) -> dict[str, object] | str:
        """Return the shortest config entry that gives this scheme again."""
        is_variant = self.name != self.base.name
        keys = {
            "label": self.label if self.is_labelled else "",
            "base": self.base.name if is_variant else "",
            "plugin": self.base.is_plugin,
            "color": self.color,
            "marker": self.marker,
            "options": self.options,
            "system": self.system,
        }
        extras = {key: value for key, value in keys.items() if value} | self.solver
        return {"name": self.name, **extras} if extras else self.name


PAPER = [Scheme(base.name, base.label, base) for base in algorithm_1.SCHEMES]


def with_sim(config: Config) -> list[Scheme]:
    """Return the schemes that may use the stack."""
    return [scheme for scheme in config.schemes if scheme.base.scoring != Scoring.WITHOUT_SIM]


def option_keys(schemes: Iterable[Scheme]) -> dict[str, Parameter]:
    """Return these schemes' options as SCHEME.OPTION."""
    return {
        scheme.key(name): option
        for scheme in schemes
        for name, option in scheme.base.options.items()
    }


def how_to_pass(name: str) -> str:
    """Say how a scheme that is not built in reaches a run."""
    if found := named(name, DECORATED):
        return f"Its function is decorated, but was not passed. Add plugins=[{DECORATED[found]}]."
    return "A scheme of your own needs --plugin FILE.py, or plugins=[function] in Python."


def _base(entry: SchemeEntry, is_variant: bool, plugins: Declarations) -> tuple[Declaration, bool]:
    """Return the declaration that an entry builds on, and whether the entry bears its name."""
    known = {normalise(name): base for name, base in (BUILT_IN | dict(plugins)).items()}
    namesake = known.get(normalise(entry.name))
    is_new_name = not namesake and not named(entry.name, DECORATED)
    if entry.base:
        wanted = entry.base
    elif is_variant and is_new_name:
        wanted = PAPER[0].name
    else:
        wanted = entry.name

    base = known.get(normalise(wanted))
    if base is None:
        hint = how_to_pass(wanted)
        if not named(wanted, DECORATED):
            names = [declaration.name for declaration in known.values()]
            hint = f"{suggest(wanted.lower(), names)} {hint}"
        raise ValueError(f"unknown scheme '{wanted}'. {hint}")
    if namesake and namesake is not base:
        raise _name_is_taken(namesake.name)
    return base, namesake is not None


def _name_is_taken(name: str) -> ValueError:
    return ValueError(f"'{name}' already names a scheme. Give your variant another name.")


def option_named(base: Declaration, typed: str, advice: str = "") -> str:
    """Return the option that `typed` names, or raise ValueError with the valid ones."""
    names = list(base.options)
    if name := named(typed, names):
        return name
    listed = f"Its options are: {', '.join(names)}." if names else "It has no options."
    hints = filter(None, (listed, suggest(typed, names, otherwise=""), advice))
    raise ValueError(f"'{typed}' does not apply to {base.name}. {' '.join(hints)}")


def _other_meaning(key: Text, value: Node) -> str:
    """Say what a key of an entry may have meant, if it is not an option. Else return ""."""
    name = canonical(key)
    if name[:1].isdigit() and not value:  # YAML reads {a: 0,5} as the keys a and 5
        return DECIMAL_COMMA
    if name in System.KEYS:
        return f"It belongs under 'system', as in system: {{{name}: {value}}}."
    if name in ENTRY_KEYS:
        return "Write it beside the scheme's name, and not under 'options'."
    return suggest(name, ENTRY_KEYS, otherwise="")


def _options(base: Declaration, given: list[tuple[Text, Node]], advice: str) -> Settings:
    chosen: Settings = {}
    typed: dict[str, Text] = {}
    for key, node in given:
        with errors_at(key.where, "schemes"):
            name = option_named(base, key, _other_meaning(key, node) or advice)
        if name in typed:
            raise repeated_key(key, typed[name])
        typed[name] = key
        chosen[name] = read_value(base.options[name], node, f"schemes.{name}")
    return chosen


def _split_entry(node: Node) -> tuple[Entries, Entries, list[tuple[Text, Node]]]:
    """Split an entry into the keys of SchemeEntry, the solver keys and the options."""
    section = pairs(as_section(node, "name"), "schemes")
    own = located(Entries(), section.where)
    solver = Entries()
    options = []
    for key, value in section.items():
        if canonical(key) in SchemeEntry.KEYS:
            own[key] = value
        elif canonical(key) in Solver.KEYS:
            solver[key] = value
        else:
            options.append((key, value))
    own = entries(own, SchemeEntry.KEYS, "schemes")
    if listed := own.pop(Text("options"), None):
        if not isinstance(listed, Entries):
            raise fail(listed.where, "schemes.options must hold 'name: value' pairs.")
        options += listed.items()
    return own, solver, options


def _warn_of_shadowed_options(scheme: Scheme, typed: Iterable[Text], warn: Tell) -> None:
    """Warn where a key of the entry has the name of an option, which it does not set."""
    for key in typed:
        option = named(key, scheme.base.options)
        if option and option not in scheme.options and key not in ("name", "system"):
            warn(
                f"{key.where}: '{key}' is a key of simrepro, so it does not set the option "
                f"'{option}' of '{scheme.name}'. To set the option, write it under 'options'."
            )


def _warn_of_forgotten_plugin(scheme: Scheme, warn: Tell) -> None:
    """Warn of a variant of Algorithm 1 whose entry would also suit a plugin of that name."""
    if scheme.solver.keys() <= {*SOLVER_KEYS_OF_PLUGINS, "phase_rounding"}:
        base = scheme.base.name
        warn(
            f"{scheme.where}: '{scheme.name}' is a new name, so the paper's {base} runs under "
            f"that name, with {describe(scheme.entry_values)}. If that is what you want, add "
            f"'base: {base}'. {how_to_pass(scheme.name)}"
        )


def _require_plugin(entry: SchemeEntry, plugins: Declarations, where: str) -> None:
    wanted = entry.base or entry.name
    if entry.plugin and not named(wanted, plugins):
        cause = f"the plugin with the scheme '{wanted}' is missing."
        raise MissingPlugin(f"{where}: {cause} {how_to_pass(wanted)}")


def read_entry(node: Node, plugins: Declarations, warn: Tell = lambda message: None) -> Scheme:
    """Read one item of `schemes`: a name, or a section with options, solver keys and a system."""
    found, solver_keys, given = _split_entry(node)
    solver = settings(solver_keys, Solver.KEYS, "schemes")
    system = settings(found.get(Text("system")), System.KEYS, "schemes.system")
    entry = build(SchemeEntry, found, "schemes", system=system)
    _require_plugin(entry, plugins, node.where)

    with errors_at(node.where, "schemes"):
        base, has_base_name = _base(entry, bool(given or solver or system), plugins)
        name = base.name if has_base_name else entry.name
        default_label = base.label if has_base_name else name
        advice = ""
        has_default_base = not has_base_name and not entry.base
        if has_default_base:
            advice = f"To build on another scheme, set 'base'. {how_to_pass(name)}"
        label = entry.label or default_label
        scheme = Scheme(
            name,
            label,
            base,
            solver=solver,
            system=system,
            color=entry.color,
            marker=entry.marker,
            is_labelled=bool(entry.label),
            where=node.where,
        )
        scheme = scheme.having(_options(base, given, advice))
        if has_base_name and base.fixed and scheme.options:
            raise _name_is_taken(name)
    if has_default_base and not given:  # `order` or `pg_steps` shows that Algorithm 1 is meant
        _warn_of_forgotten_plugin(scheme, warn)
    _warn_of_shadowed_options(scheme, [*found, *solver_keys], warn)
    return scheme


def read_all(node: Node | None, plugins: Declarations, warn: Tell) -> list[Scheme]:
    """Read `schemes`. A config that lists none runs the paper's four."""
    chosen: dict[str, Scheme] = {}
    for item in items(node):
        scheme = read_entry(item, plugins, warn)
        first = chosen.setdefault(normalise(scheme.name), scheme)
        if (first.definition, first.system) != (scheme.definition, scheme.system):
            raise fail(item.where, f"schemes: two schemes are named '{scheme.name}'. Rename one.")
    return list(chosen.values()) or list(PAPER)


def scheme_name(node: Node, chosen: list[Scheme], path: str) -> str:
    """Return the name of the chosen scheme that a claim or a figure means."""
    names = [scheme.name for scheme in chosen]
    section = path.partition(".")[0]
    with errors_at(node.where, path):
        if name := named(node, names):
            return name
        raise ValueError(
            f"this config does not run '{node}'. {suggest(str(node), names)} "
            f"Or add it to 'schemes', or leave the {section} out with --set \"{section}=[]\""
        )


def to_redo(typed: Iterable[str], chosen: list[Scheme]) -> list[str]:
    """Return the names of the schemes that `--redo` means. A plugin's covers its variants."""
    found = []
    for name in typed:
        variants = [
            scheme
            for scheme in chosen
            if scheme.base.is_plugin and normalise(scheme.base.name) == normalise(name)
        ]
        meant = variants or [
            scheme for scheme in chosen if normalise(scheme.name) == normalise(name)
        ]
        if not meant:
            hint = suggest(name, [scheme.name for scheme in chosen])
            raise InputError(f"--redo {name}: this config does not run that scheme. {hint}")
        found += [scheme.name for scheme in meant]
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
