"""Loading OVITO, only when a file or a picture needs it."""

import importlib


def require_ovito() -> None:
    """Import OVITO, or say what to install."""
    try:
        importlib.import_module("ovito_modifier")
    except ImportError as error:
        raise ValueError(str(error)) from error


def has_ovito() -> bool:
    """Tell whether OVITO can be loaded."""
    try:
        require_ovito()
    except ValueError:
        return False
    return True
