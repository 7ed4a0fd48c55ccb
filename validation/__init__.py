"""The checks against simulation behind docs/validation.md. Run `python -m validation`."""
