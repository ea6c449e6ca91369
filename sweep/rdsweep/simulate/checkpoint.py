"""How a long run saves its state and goes on from it."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from numpy.typing import NDArray


@dataclass(frozen=True)
class Snapshot:
    """All that a run needs to go on with the same result, on any number of ranks.

    `values` is plain JSON, with no NaN or infinity. `arrays` are small, possibly empty, and the
    same on every rank. `fields` are this rank's shares of whole-grid arrays, (..., *block.shape).
    Keys are identifiers, and which keys are present varies from one snapshot to the next.
    """

    values: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, NDArray[Any]] = field(default_factory=dict)
    fields: dict[str, NDArray[Any]] = field(default_factory=dict)


class Checkpoints(Protocol):
    """Where one point's snapshots are kept. Every rank makes each call, in the same order."""

    def load(self) -> Snapshot | None:
        """The latest complete snapshot, if there is one."""

    def due(self) -> bool:
        """Whether to save now. It is asked often, and the run saves if any rank says so."""

    def save(self, snapshot: Snapshot) -> None:
        """Keep `snapshot`, whose arrays are valid only during the call. Raising ends the run."""
