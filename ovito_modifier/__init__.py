"""The extracopularity parameter as an OVITO modifier."""

from extracopularity_core._hosts import require_ovito

require_ovito(ImportError)

from ._modifier import ExtracopularityModifier  # noqa: E402

# Saved sessions find the class under this module's name, so it must not name a private file.
ExtracopularityModifier.__module__ = __name__

__all__ = ["ExtracopularityModifier"]
