"""Set up a private environment in .venv, then run a task or a mira-trend command in it.

python scripts/run.py test        all the tests; further arguments go to pytest
python scripts/run.py quick       one test of each file, in under a minute
python scripts/run.py coverage    all the tests, with the share of the package's lines that they run
python scripts/run.py docs        the manual, as a site in build/manual; further arguments go to Sphinx
python scripts/run.py example     or any other command of mira-trend
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# One worker more than two cores, since some tests mostly wait.
IN_PARALLEL = ["-n", "3", "--dist", "worksteal"]
MANUAL = ROOT / "build" / "manual"
# Every page is read afresh, since Sphinx cannot tell that a change to the code has changed an example.
STRICTLY = ["--fail-on-warning", "--fresh-env"]
TASKS = {
    "test": ["pytest", "-q", *IN_PARALLEL],
    "quick": ["pytest", "-q", "--quick"],
    "coverage": [
        "pytest",
        "-q",
        *IN_PARALLEL,
        "--cov",
        "--cov-report=term",
        "--cov-report=html:build/coverage",
    ],
    "docs": ["sphinx", "--quiet", *STRICTLY, "--conf-dir", "docs", ".", MANUAL],
}


def new_environment(folder):
    """Make an empty environment, unless it is there, and return its Python."""
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not python.exists():
        venv.create(folder, symlinks=os.name != "nt")
    return python


def install(python, *arguments):
    """Install with our own pip, since some systems' Python cannot put one in a new environment."""
    subprocess.run(
        [sys.executable, "-m", "pip", "--python", python, "install", "--quiet", *arguments], check=True
    )


def prepared_environment(extras):
    """Return the Python of .venv, with the package and some extras installed as pyproject.toml now asks."""
    python = new_environment(ROOT / ".venv")
    stamp = ROOT / ".venv" / "-".join(["ready", *extras])
    wanted = (ROOT / "pyproject.toml").read_bytes()
    if not stamp.exists() or stamp.read_bytes() != wanted:
        print("Installing into .venv; this takes a minute or two, once.", file=sys.stderr)
        install(python, "--editable", f"{ROOT}[{','.join(extras)}]" if extras else ROOT)
        stamp.write_bytes(wanted)
    return python


def main(arguments):
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("mira-trend needs Python 3.11 or later.")
    task = arguments[0] if arguments else None
    if task not in TASKS:
        return subprocess.call([prepared_environment([]), "-m", "mira_trend", *arguments])
    python = prepared_environment(["docs"] if task == "docs" else ["test", "peers", "lint"])
    # Many tests and examples start the command, and each would compile it anew where no bytecode is written.
    subprocess.run([python, "-m", "compileall", "-q", ROOT / "mira_trend"], check=True)
    status = subprocess.call([python, "-m", *TASKS[task], *arguments[1:]], cwd=ROOT)
    if task == "docs" and status == 0:
        print(f"Open {MANUAL / 'index.html'}")
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
