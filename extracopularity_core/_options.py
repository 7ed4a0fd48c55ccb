"""The plain options of the science, each declared once: its default, its check and what it tunes.

`Method` adds the rule and the estimator, and `Settings` what only front ends ask for. A stage is
handed the record whole. A front end passes on whatever has an option's name.
"""

from dataclasses import dataclass, field, fields
from typing import Any

from ._checks import whole_number, within


def switch() -> Any:
    """Declare an option that is off unless it is asked for."""
    return field(default=False, metadata={"switch": True})


def number(default: float, low: float, high: float, title: str, tunes: tuple[str, ...]) -> Any:
    """Declare a number, whole if its default is, that counts if a switch that it `tunes` is on."""
    return field(default=default, metadata={"range": (low, high), "title": title, "tunes": tunes})


@dataclass(frozen=True, kw_only=True)
class Options:
    """What `compute` says of its arguments holds for these."""

    symmetric: bool = False
    denoise: bool = switch()
    sweeps: int = number(30, 1, 10_000, "the number of sweeps", tunes=("denoise",))
    identify: bool = switch()
    max_misfit: float = number(3.0, 0.0, 180.0, "the largest misfit in degrees", ("identify",))
    """The paper's geometries are at least 7.3° apart, so the default suits crystals."""
    crystals: bool = switch()
    min_angle: float = number(
        5.0, 0.0, 180.0, "the least angle between grains in degrees", ("crystals", "denoise")
    )

    def __post_init__(self) -> None:
        for option in fields(self):
            value, declared = getattr(self, option.name), option.metadata
            if "switch" in declared and value not in (True, False):
                raise ValueError(f"{option.name} must be True or False, not {value!r}")
            if "range" in declared:
                check = whole_number if isinstance(option.default, int) else within
                check(declared["title"], value, *declared["range"])

    @classmethod
    def limits(cls, name: str) -> tuple[float, float]:
        """Return the least and the greatest value of a `number`."""
        low, high = cls.__dataclass_fields__[name].metadata["range"]
        return low, high

    def idle(self) -> dict[str, str]:
        """Return the numbers that do not count, each with a switch that would make it."""
        tuned = {option.name: option.metadata.get("tunes") for option in fields(self)}
        return {
            name: switches[0]
            for name, switches in tuned.items()
            if switches and not any(getattr(self, one) for one in switches)
        }
