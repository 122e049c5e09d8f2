"""Sphinx's settings for `make docs`. The source is the repository itself, so its relative links hold."""

import sys
from pathlib import Path

import nearmatch

sys.path.insert(0, str(Path(__file__).parent))

project = "nearmatch"
release = nearmatch.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "navigation", "docstrings"]

root_doc = "README"
include_patterns = ["README.md", "CONTRIBUTING.md", "docs/**.md", "examples/README.md"]
exclude_patterns = [".*", "build", "kernel"]

myst_heading_anchors = 4
smartquotes_action = "D"
suppress_warnings = ["misc.highlighting_failure"]  # Pygments does not know all of Cypher

default_role = "py:obj"  # a `name` in a docstring links to its entry, if it has one
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_theme_options = {"top_of_page_buttons": []}
html_additional_pages = {"index": "index.html"}
templates_path = ["templates"]
html_copy_source = html_show_copyright = html_use_index = False
html_static_path = ["static"]
html_css_files = ["manual.css"]
