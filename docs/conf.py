"""How Sphinx builds the manual. Run ``python scripts/run.py docs``.

The source folder is the whole repository, so that a relative link works here just as it does on GitHub.
"""

import sys
from pathlib import Path

from mira_trend import __version__

sys.path.insert(0, str(Path(__file__).parent / "site"))

project = "mira-trend"
copyright = "The mira-trend developers"
release = __version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # so that the equations show with no network
    "sphinx_copybutton",
    "run_examples",
]

root_doc = "docs/index"
include_patterns = [
    "README.md",
    "CONTRIBUTING.md",
    "catalogs/README.md",
    "docs/*.md",
    "docs/reference/*.rst",
    "figures/*.md",
]
exclude_patterns = [".*", "build"]

# The build runs these pages' examples and shows what they print. tests/test_manual.py runs all the others.
pages_to_run = ["docs/index", "docs/example", "docs/guide", "docs/catalogue", "docs/binary"]

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

smartquotes = False  # it would curl the quotes of a Python string in a docstring

default_role = "py:obj"
autodoc_typehints = "none"  # the docstrings give the types, in words
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"mira-trend {release}"
html_static_path = ["site/manual.css"]
html_css_files = ["manual.css"]
html_extra_path = ["site/index.html"]
html_copy_source = False
copybutton_selector = "div:not(.output) > div.highlight > pre"


def give_tables_a_title(app, page, source):
    """Make a page of each bare table that scripts/reproduce_paper.py writes in figures/."""
    if page.startswith("figures/"):
        name = page.removeprefix("figures/paper_").replace("_", " ").capitalize()
        source[0] = f"---\norphan: true\n---\n# The paper reproduced: {name}\n\n{source[0]}"


def setup(app):
    app.connect("source-read", give_tables_a_title)
