"""Sphinx's settings. `make docs` builds the site, and any warning fails it."""

import mtrsvd_fast

project = html_title = "mtrsvd-fast"
release = mtrsvd_fast.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
napoleon_use_param = napoleon_use_rtype = False  # the types are prose, not links
default_role = "literal"
autodoc_default_options = {"members": True, "exclude-members": "__init__, __new__"}
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
# Users never construct the result classes.
autodoc_class_signature = "separated"
html_theme = "furo"
html_show_copyright = html_show_sourcelink = html_copy_source = False
