"""The ``mira-trend`` command: arguments in, text out."""

import io
import os
import sys
from collections.abc import Sequence

from mira_trend.cli.arguments import build_parser
from mira_trend.support.errors import InputError
from mira_trend.support.text import visible


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe would otherwise refuse π
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="replace")
    options = build_parser().parse_args(arguments)
    try:
        from mira_trend.cli import commands  # slow to import, and --help has no need of it

        getattr(commands, options.command)(options)
        sys.stdout.flush()
    except InputError as error:
        print(visible(f"mira-trend: {error}"), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        resume = " Run the same command to go on." * (options.command == "screen")
        print(f"mira-trend: stopped.{resume}", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
