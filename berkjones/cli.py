"""The ``berkjones`` command."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path

from berkjones.course.commands import add_commands


def _notebooks(args: argparse.Namespace) -> int:
    from berkjones.export import export  # needs the `notebooks` extra

    print(export(args.directory))
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="berkjones",
        description="Notebooks and course tools for The Exact Berk-Jones Statistics.",
    )
    version = f"%(prog)s {metadata.version('berkjones')}"
    parser.add_argument("--version", action="version", version=version)
    # Each command is named after the extra that it needs.
    commands = parser.add_subparsers(dest="extra", metavar="COMMAND", required=True)

    notebooks = commands.add_parser(
        "notebooks",
        help="write the chapters and labs as Jupyter notebooks",
        description="Write the book's chapters, appendices and labs as Jupyter "
        "notebooks. A notebook that you have changed is never overwritten.",
    )
    notebooks.add_argument(
        "directory", metavar="DIR", type=Path, help="where to write; made if missing"
    )
    notebooks.set_defaults(run=_notebooks)

    add_commands(commands.add_parser("course", help="hand out and grade assignments"))
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments, by default those of the process.
    """
    parser = _parser()
    args = parser.parse_args(argv)
    if "run" not in args:
        parser.error(f"`{args.extra}` needs a command; see berkjones {args.extra} -h")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe lacks most letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        return int(args.run(args))
    except ModuleNotFoundError as error:
        message = (
            f"this command needs {error.name}, which comes with the `{args.extra}` "
            f"extra. Install the wheel again with [{args.extra}] after its name, or "
            f'in the project\'s folder run: pip install ".[{args.extra}]"'
        )
    except OSError as error:
        named = error.filename and error.strerror
        message = f"{error.filename}: {error.strerror}" if named else str(error)
    except ValueError as error:
        message = str(error)
    except KeyboardInterrupt:
        print("berkjones: interrupted", file=sys.stderr)
        return 130
    print("berkjones: error:", *message.splitlines(), file=sys.stderr)
    return 1
