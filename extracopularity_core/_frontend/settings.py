"""What a user asked for: checked once, and described for outputs."""

import dataclasses
from dataclasses import asdict, dataclass
from typing import Any

from .._checks import positive
from .._neighbors import Contact, Listed
from .._options import switch
from .._order import Method, Terms
from .._system import MassesLike, read_masses
from .._threads import thread_count


@dataclass(frozen=True, kw_only=True)
class Settings(Method):
    """The choices that hold for every frame, checked before any is read."""

    dimensions: int | None = None
    field: bool = False
    sigma: float | None = None
    normalize: bool = True
    threads: int | None = None
    partials: bool = False
    molecules: bool = False
    masses: MassesLike | None = None
    other_molecules: bool = switch()
    margin: float | None = None
    terms: Terms = dataclasses.field(default_factory=Terms)

    def __post_init__(self) -> None:
        super().__post_init__()
        thread_count(self.threads)
        if self.sigma is not None:
            positive("sigma", self.sigma)
        if self.molecules and isinstance(self.rule, Listed):
            raise ValueError("listed bonds join atoms, so they cannot be used between molecules")
        if self.molecules and isinstance(self.rule, Contact):
            raise ValueError("radii are those of atoms, so contacts cannot join molecules' centres")
        if self.masses is not None:
            read_masses(self.masses)
            if not self.molecules:
                raise ValueError(f"masses only weigh centres, so they need {self.terms.molecules}")
        if self.margin:
            positive("the margin", self.margin)
        if self.dimensions not in (None, 2, 3):
            raise ValueError(f"dimensions must be 2, 3 or None, not {self.dimensions!r}")

    def describe(self) -> dict[str, Any]:
        """Return the choices that decide the results, as outputs record them."""
        unrecorded = "rule", "estimator", "field", "partials", "threads", "terms"
        return {
            "neighbors": self.rule._describe(),
            "estimator": {"name": type(self.estimator).__name__.lower(), **asdict(self.estimator)},
            **{name: value for name, value in vars(self).items() if name not in unrecorded},
            **dict.fromkeys(self.idle()),
            "masses": None if self.masses is None else read_masses(self.masses) or "equal",
        }


def in_words(described: object, *, terse: bool = False) -> str:
    """Return an entry of `Settings.describe` as "nearest (k 12)", or tersely "nearest k:12"."""
    if not isinstance(described, dict):
        return str(described)
    (_, name), *rest = described.items()
    if terse:
        return " ".join([name, *(f"{key}:{value}" for key, value in rest)])
    details = ", ".join(f"{key} {value}" for key, value in rest if key != name)
    return f"{name} ({details})" if details else str(name)
