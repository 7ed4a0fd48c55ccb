"""Delimited text: `dialects` cuts it up, `roles` finds x, y and z, and `frames` joins the two."""
