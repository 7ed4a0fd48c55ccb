"""The extracopularity parameter as an OVITO modifier."""

try:
    import ovito  # noqa: F401
except (ImportError, OSError) as _error:
    _cause = " ".join(str(_error).split())[:200]
    raise ImportError(
        f"this needs OVITO, which cannot be loaded ({_cause}); install "
        "the Python package ovito and, on Debian or Ubuntu, the system packages libegl1, libgl1, "
        "libopengl0, libxkbcommon0, libdbus-1-3, libfontconfig1 and libglib2.0-0"
    ) from _error

from ._legend import ExtracopularityLegend
from ._modifier import ExtracopularityModifier

# Saved sessions find the classes under this module's name, so it must not name a private file.
ExtracopularityLegend.__module__ = ExtracopularityModifier.__module__ = __name__

__all__ = ["ExtracopularityLegend", "ExtracopularityModifier"]
