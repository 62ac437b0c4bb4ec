"""Settings for Sphinx. Build the manual with: sphinx-build -W docs docs/_build."""

import linmeans

project = "linmeans"
release = version = linmeans.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["_build"]
default_role = "literal"

html_theme = "furo"
html_title = "linmeans"
html_show_copyright = False
myst_heading_anchors = 3
myst_enable_extensions = ["dollarmath"]

autodoc_member_order = "groupwise"
autodoc_typehints = "none"
napoleon_use_rtype = False
