"""A Sphinx extension that runs a page's examples, and puts what they print under them.

The examples stay ordinary Markdown, so that the pages also read on GitHub. Each page runs from top to bottom
in an empty folder with a copy of ``catalogs/``.

- A ``python`` block is executed. It sees the names that the page's earlier blocks defined.
- In an ``sh`` block, each ``mira-trend`` command is run. It may end in ``> FILE``.
- The comment ``<!-- show FILE.png: what it shows -->`` becomes that figure, which an example must have drawn.

An example that fails gives a warning, which fails the build.
"""

import base64
import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path

from docutils import nodes
from sphinx.util import logging

SHOW = re.compile(r"<!-- show (?P<file>\S+\.png): (?P<description>.+) -->")
BEFORE_IMAGES_ARE_COLLECTED = 400  # Sphinx does that at priority 500

logger = logging.getLogger(__name__)


def run_python(code, names):
    """Execute a block, and return what it printed."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, names)
    return printed.getvalue()


def as_shown(written):
    """Return what stays on a terminal, where a progress bar rubs itself out with carriage returns."""
    lines = written.decode("utf-8").replace("\r\n", "\n").split("\n")
    return "\n".join(line.rpartition("\r")[2] for line in lines)


def run_command(line):
    """Run one command, and return what a terminal would show: its notes, and then its result."""
    command, _, destination = line.partition(" > ")
    done = subprocess.run(
        [sys.executable, "-m", "mira_trend", *shlex.split(command, comments=True)[1:]],
        capture_output=True,
        env=os.environ | {"PYTHONUTF8": "1"},
    )
    notes = as_shown(done.stderr)
    if done.returncode:
        raise RuntimeError(f"{line}\n{notes}")
    if destination:
        Path(destination).write_bytes(done.stdout)
        return notes
    return notes + as_shown(done.stdout)


def output_of(block, names):
    """Run a block of code. Return a node with what it printed, or None if it printed nothing."""
    printed = ""
    if block.get("language") == "python":
        printed = run_python(block.astext(), names)
    elif block.get("language") == "sh":
        commands = re.findall(r"^mira-trend .*", block.astext(), re.MULTILINE)
        printed = "\n".join(run_command(command) for command in commands)
    printed = printed.strip("\n")
    return nodes.literal_block(printed, printed, language="text", classes=["output"]) if printed else None


def figure_of(comment):
    """Return the figure that a comment asks for, or None. It is embedded, since its folder is temporary."""
    wanted = SHOW.search(comment.astext())
    if not wanted:
        return None
    encoded = base64.b64encode(Path(wanted["file"]).read_bytes()).decode()
    uri = f"data:image/png;base64,{encoded}"
    return nodes.image(uri=uri, alt=wanted["description"], align="center", classes=["example"])


def run_page(app, doctree):
    if not app.config.run_examples or app.env.docname not in app.config.pages_to_run:
        return
    names = {"__name__": "__main__"}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copytree(app.srcdir / "catalogs", "catalogs")
        for node in list(doctree.findall(lambda node: isinstance(node, nodes.literal_block | nodes.raw))):
            try:
                result = figure_of(node) if isinstance(node, nodes.raw) else output_of(node, names)
            except Exception:
                logger.warning("This example failed.\n%s", traceback.format_exc(), location=node)
                return
            if result is not None:
                node.parent.insert(node.parent.index(node) + 1, result)


def setup(app):
    app.add_config_value("pages_to_run", [], "env")
    app.add_config_value("run_examples", True, "env")
    app.connect("doctree-read", run_page, priority=BEFORE_IMAGES_ARE_COLLECTED)
    return {"parallel_read_safe": False}  # it changes the working folder
