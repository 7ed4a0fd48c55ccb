"""Sphinx settings. Build with `sphinx-build -W docs build/manual`."""

project = "extracopularity"
author = copyright = "the extracopularity developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
default_role = "literal"
