"""The built-in schemes by name, and how a config's entry becomes a complete definition."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from simrepro.config.keys import SchemeEntry, Settings
from simrepro.config.values import fold
from simrepro.errors import suggest


@dataclass(frozen=True)
class Scheme:
    name: str
    label: str
    method: str  # which solver runs: "ao", "plugin", or the name of a built-in baseline
    base: str  # the built-in or plugin scheme that it is, or is a variant of
    options: Settings = field(default_factory=dict)  # what its method takes
    solver: Settings = field(default_factory=dict)  # its own values for solver keys

    @property
    def definition(self) -> Settings:
        """Everything about the scheme that decides its results."""
        plugin = {"plugin": fold(self.base)} if self.method == "plugin" else {}
        return {"method": self.method, **plugin, **self.options, **self.solver}

    def entry(self) -> Settings | str:
        """Return the shortest config entry that gives this scheme again."""
        start = _starting_point(self.base)
        options = {key: v for key, v in self.options.items() if v != start.options[key]}
        base = {} if self.name == self.base else {"base": self.base}
        label = {} if self.label == (self.name if base else start.label) else {"label": self.label}
        extras = {**label, **base, **options, **self.solver}
        return {"name": self.name, **extras} if extras else self.name


def _built_in(name: str, label: str, method: str = "", **options: int | str) -> Scheme:
    return Scheme(name, label, method or name, name, dict(options))


PAPER = [
    _built_in(f"{kind}-{first}-first", label, "ao", order=f"{first}_first", pg_steps=steps)
    for kind, steps, first, label in (
        ("iterative", "unlimited", "theta", "Iterative PG, θ first"),
        ("iterative", "unlimited", "w", "Iterative PG, W first"),
        ("single", 1, "theta", "Single PG, θ first"),
        ("single", 1, "w", "Single PG, W first"),
    )
]
BUILT_IN = {
    scheme.name: scheme
    for scheme in (
        *PAPER,
        _built_in("joint", "Joint L-BFGS", starts=1),
        _built_in("waterfilling-gradient", "Water-filling, gradient", iterations=50),
        _built_in("random-phases", "Random phases"),
        _built_in("digital", "Digital, no SIM"),
        _built_in("upper-bound", "Upper bound"),
    )
}


def _starting_point(name: str) -> Scheme:
    return BUILT_IN.get(name) or Scheme(name, name, "plugin", name)


def resolve(entry: SchemeEntry, solver: Settings, plugins: Collection[str]) -> Scheme:
    """Return the scheme that an entry describes, or raise ValueError with the cause and fix."""
    known = {fold(name): name for name in (*BUILT_IN, *plugins)}
    given = entry.model_fields_set - {"name", "label", "base"}
    options = {key: getattr(entry, key) for key in sorted(given)}
    own = known.get(fold(entry.name))
    wanted = entry.base or own or (PAPER[0].name if options or solver else entry.name)
    if fold(wanted) not in known:
        raise ValueError(
            f"unknown scheme '{wanted}'. {suggest(wanted.lower(), known.values())} "
            "A scheme of your own needs --plugin FILE.py."
        )
    start = _starting_point(known[fold(wanted)])
    for key in options.keys() - start.options.keys():
        owner = next(name for name, scheme in BUILT_IN.items() if key in scheme.options)
        raise ValueError(
            f"'{key}' does not apply to {start.name}. Remove it, or set 'base: {owner}'."
        )
    scheme = replace(
        start,
        name=own or entry.name,
        label=entry.label or (start.label if own else entry.name),
        options=start.options | options,
        solver=solver,
    )
    if own and (start.name != own or (start in PAPER and scheme.options != start.options)):
        raise ValueError(f"'{own}' names a fixed scheme. Give your variant a name of its own.")
    return scheme
