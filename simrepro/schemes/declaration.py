"""All that the rest of the package knows about a scheme, be it a built-in or a user's."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any

from simrepro.values.parameters import Parameter, Settings, Value

# The solver keys that the precoder step reads.
PRECODER_KEYS = frozenset(
    {
        "max_precoder_steps",
        "precoder",
        "precoder_steps",
        "precoder_tolerance",
        "tolerance",
        "tolerance_rule",
    }
)
# Those that the step to the atoms' states reads.
ROUNDING_KEYS = PRECODER_KEYS | {"phase_rounding", "max_outer"}

# The column of trials.csv that is 1 where a user's scheme returned `(None, W)`.
WITHOUT_SIM_COLUMN = "without_sim"
# The one that is 1 where its last call of `maximize` missed a bound, and 0 where it kept all.
MISSED_FLOORS_COLUMN = "missed_floors"
# The one that is 1 where the scored design breaks a bound of that call.
BELOW_FLOORS_COLUMN = "scored_below_floors"
FLOOR_COLUMNS = (MISSED_FLOORS_COLUMN, BELOW_FLOORS_COLUMN)


class Phases(Enum):
    """What `phase_bits` does to a scheme."""

    OPTIMISED = auto()  # an answer off the states is rounded, and then searched
    KEPT = auto()  # its start is rounded: a search would make the phases optimised ones
    NONE = auto()  # it has no phases


class Scoring(Enum):
    """What an answer stands for, and so how the runner scores it."""

    THROUGH_SIM = auto()  # θ and W, on H·G(θ); but a user's scheme may answer without a SIM
    WITHOUT_SIM = auto()  # W, on the channel from the bare antennas
    BOUND = auto()  # a dual uplink's amplitudes, found and scored on the true H


def always_compatible(values: Mapping[str, Value], options: Mapping[str, Value]) -> str:
    """Return no reason, since such a scheme applies to every point."""
    return ""


@dataclass(frozen=True)
class Declaration:
    """A scheme.

    Attributes:
        solve: takes a `Problem` and the options, and returns a `Solution` or `(theta, W)`.
        reads: the solver keys that it sees. The others are at their defaults for it.
        ignores: the system keys that cannot change its rate.
        incompatibility: says why it does not apply to a point's values and the options, or "".
        revision: raise it when the same job would give another result. Only its jobs run again.
        identity: what every job id holds of it, beside the options that are not at their
            defaults; {"method": name} if empty. Changing it changes the ids.
        is_plugin: a user wrote it, and passed it as a plugin.
        code_hash: the hash of a user's code, which stands in for a revision.
        modules: the hash of each module of the user's own that this code imports.
        fixed: its name stands for its default options, so a variant needs another name.
        fair: given the options, says whether it aims at anything but the plain sum rate.
        weights_option: the option that gives each user a weight, if it has one.
        load_kernels: is called on a tiny problem, where calling `solve` would not do.
    """

    name: str
    label: str
    summary: str
    solve: Callable[..., Any]
    options: Mapping[str, Parameter] = field(default_factory=dict)
    reads: frozenset[str] = frozenset()
    ignores: frozenset[str] = frozenset()
    incompatibility: Callable[[Mapping[str, Value], Mapping[str, Value]], str] = always_compatible
    phases: Phases = Phases.OPTIMISED
    scoring: Scoring = Scoring.THROUGH_SIM
    revision: int = 1
    identity: Mapping[str, Value] = field(default_factory=dict)
    is_plugin: bool = False
    code_hash: str = ""
    modules: Mapping[str, str] = field(default_factory=dict)
    fixed: bool = False
    fair: Callable[[Mapping[str, Value]], bool] | None = None
    weights_option: str = ""
    load_kernels: Callable[..., Any] | None = None

    @property
    def defaults(self) -> Settings:
        return {
            name: option.default for name, option in self.options.items() if not option.required
        }

    @property
    def code_version(self) -> Settings:
        """The version of its code, as job ids hold it. Revision 1 leaves no mark there."""
        if self.is_plugin:
            return {"source": self.code_hash}  # ids and run.json have it under this key
        return {"revision": self.revision} if self.revision > 1 else {}
