"""The subcommands of ``berkjones course``. Each imports what it needs when run."""

import contextlib
import math
from argparse import REMAINDER, ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any


def _positive(kind: type[int] | type[float]) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 < kind(text) < math.inf:
            raise ArgumentTypeError(f"{text} is not a positive number")
        return kind(text)

    return number


# The arguments of the commands on the left, in the order of their help.
_ARGUMENTS = {
    "check: notebook NOTEBOOK": "the notebook, with its other files beside it",
    "grade: submissions DOWNLOAD": "a platform's download, or one folder per student",
    "grade: --roster FILE": "a CSV file that lists the class",
    "release grade: --out DIR": "where to write",
    "release check grade: --source DIR": "the assignments (default: %(default)s)",
    "release grade export: --assignment NAME": "only this one; may be repeated",
    "check grade: --timeout SECONDS": "the limit for each cell (default: %(default)g)",
    "check grade: --memory MB": "the limit for each notebook (default: %(default)s)",
    "check grade: --sandbox": "whether to use bubblewrap (default: if it works here)",
    "grade: --jobs N": "notebooks run at once (default: one a core, as memory allows)",
    "grade: --force": "also rerun what has not changed",
    "mark export: out DIR": "the --out of `grade`",
    "mark: options ...": "for the Jupyter server, such as --port 9000 or --no-browser",
    "export: --into FILE": "a grade sheet in CSV; a filled copy goes to DIR/upload",
    "export: --column HEADING": "the sheet's column to fill",
    "export: --reveal NAME": "show this assignment's hidden tests and rubrics",
}
# How each is read, unless it is a path that may be left out.
_READING: dict[str, dict[str, Any]] = {
    "--out": {"type": Path, "required": True},
    "--source": {"type": Path, "default": Path("notebooks/assignments")},
    "--assignment": {"action": "append", "default": []},
    "--reveal": {"action": "append", "default": []},
    "--timeout": {"type": _positive(float), "default": 30.0},
    "--memory": {"type": _positive(int), "default": 2048},
    "--jobs": {"type": _positive(int)},
    "--sandbox": {"choices": ("auto", "require", "off"), "default": "auto"},
    "--force": {"action": "store_true"},
    "--column": {"default": ""},
    "options": {"nargs": REMAINDER},
}


def add_commands(parser: ArgumentParser) -> None:
    """Add the subcommands to the parser of ``berkjones course``."""
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for run in (_release, _check, _grade, _mark, _export):
        name, text = run.__name__[1:], run.__doc__
        commands.add_parser(name, help=text, description=text).set_defaults(run=run)
    for usage, text in _ARGUMENTS.items():
        users, (name, *value) = map(str.split, usage.split(":"))
        options = _READING.get(name, {"type": Path})
        if value:
            options = options | {"metavar": value[0]}
        for user in users:
            commands.choices[user].add_argument(name, help=text, **options)


def _release(args: Namespace) -> int:
    """Write the hand-outs, without solutions."""
    from berkjones.course.assignments import release

    print(*release(args.source, args.out, args.assignment), sep="\n")
    return 0


def _check(args: Namespace) -> int:
    """Run a notebook's tests before handing it in."""
    from berkjones.course.checking import check
    from berkjones.course.running import kernel, sandbox

    walls, _ = sandbox.prepare(args.sandbox, [])  # no warning: it is their own code
    limits = kernel.Limits(args.timeout, args.memory, walls)
    lines, clean = check(args.notebook, limits, args.source)
    print(*lines, sep="\n")
    return 0 if clean else 1


def _grade(args: Namespace) -> int:
    """Run and score the submissions."""
    from berkjones.course.grading import grade
    from berkjones.course.results.reports import summary
    from berkjones.course.running.kernel import Limits

    rows, notices = grade(
        args.submissions,
        args.out,
        args.source,
        Limits(args.timeout, args.memory),
        names=args.assignment,
        jobs=args.jobs,
        force=args.force,
        roster=args.roster,
        isolation=args.sandbox,
    )
    print(*summary(rows, args.out), *notices, sep="\n")
    return int(any(row.status == "error" for row in rows))


def _mark(args: Namespace) -> int:
    """Open nbgrader's pages for marking written answers."""
    import nbgrader  # noqa: F401  (if it is missing, say so before a server starts)
    from jupyterlab.labapp import LabApp

    from berkjones.course.results.store import require

    with contextlib.chdir(require(args.out)):  # nbgrader's course is where it starts
        root = f"--ServerApp.root_dir={Path.cwd()}"
        start = "--LabApp.default_url=/formgrader/gradebook"
        LabApp.launch_instance([root, start, *args.options])  # type: ignore[no-untyped-call]
    return 0


def _export(args: Namespace) -> int:
    """Put your marks in the tables and the feedback."""
    from berkjones.course.results import reports, store, upload

    if (args.assignment or args.column) and not args.into:
        raise ValueError("--assignment and --column say what to fill in with --into")
    with store.opened(store.require(args.out)) as course:
        rows = reports.write(course, args.reveal)
        said = [*reports.summary(rows, args.out), *upload.pack_feedback(course, rows)]
        if args.into:
            said += upload.fill(course, rows, args.into, args.assignment, args.column)
    print(*said, sep="\n")
    return 0
