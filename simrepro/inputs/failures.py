"""Why a job gave no row."""

import traceback
from dataclasses import dataclass
from pathlib import Path

from simrepro.errors import Frame, Rejected

_PACKAGE = str(Path(__file__).parents[1] / "_")[:-1]


@dataclass(frozen=True)
class Failure:
    reason: str
    frames: tuple[Frame, ...] = ()  # the way through a user's own code

    def traceback_text(self) -> str:
        """Return the frames as Python shows them. The lines are looked up on this machine."""
        return "".join(traceback.format_list([(*frame, None) for frame in self.frames]))  # type: ignore[misc]


class UsersError(Rejected):
    """A user's scheme raised an error."""

    def __init__(self, cause: str, frames: tuple[Frame, ...]) -> None:
        super().__init__(f"{frames[-1][0]}:{frames[-1][1]}: {cause}" if frames else cause)
        self.cause, self.frames = cause, frames


def in_users_code(error: BaseException) -> UsersError:
    """Return an error with only those frames that belong neither to us nor to a library."""
    steps = traceback.extract_tb(error.__traceback__)
    outside = [step for step in steps if not step.filename.startswith(_PACKAGE)]
    own = [step for step in outside if "-packages" not in step.filename] or outside[:1]
    cause = str(error) if isinstance(error, Rejected) else f"{type(error).__name__}: {error}"
    return UsersError(cause, tuple((step.filename, step.lineno, step.name) for step in own[-20:]))
