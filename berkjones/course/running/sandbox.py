"""What a kernel may see: its environment, and with bubblewrap its files and network."""

import os
import shutil
import site
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path

import matplotlib

_PACKAGE = Path(__file__).resolve().parents[2]
_SYSTEM = ["/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/nix/store"]
_SETTINGS = ["alternatives", "fonts", "ld.so.cache", "localtime", "matplotlibrc"]
_SYSTEM += [f"/etc/{name}" for name in _SETTINGS]
_INHERITED = ("SYSTEMROOT", "LD_LIBRARY_PATH", "PYTHONHOME")  # Python may need these


def environment(home: Path) -> dict[str, str]:
    """Furnish a kernel's home folder, and return all of its environment variables."""
    for fonts in Path(matplotlib.get_cachedir()).glob("fontlist*.json"):
        shutil.copy(fonts, home)  # or every kernel would search for fonts anew
    homes = ("HOME", "USERPROFILE", "IPYTHONDIR", "MPLCONFIGDIR", "TMPDIR", "TEMP")
    system = os.environ["PATH"] if sys.platform == "win32" else os.defpath
    return {
        **{name: os.environ[name] for name in _INHERITED if name in os.environ},
        **dict.fromkeys(homes, str(home)),
        **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL")},
        "PATH": os.pathsep.join([os.path.dirname(sys.executable), system]),
        "PYTHONPATH": os.pathsep.join(_python_path()),
        "PYTHONUSERBASE": site.getuserbase(),
        "TQDM_DISABLE": "1",
        "USER": "student",
        "PYTHONUTF8": "1",
        "PYTHONHASHSEED": "0",
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "NBGRADER_EXECUTION": "autograde",
        # A forgotten "%pip install" must not change what the others run on.
        **dict.fromkeys(("PIP_DRY_RUN", "PIP_NO_INDEX"), "1"),
    }


def prepare(mode: str, private: Iterable[Path]) -> tuple[tuple[str, ...], str]:
    """Return the sandbox's command, or else none and a line that says why.

    Parameters
    ----------
    mode : {"auto", "require", "off"}
        Whether to do without a sandbox if need be, never, or always.
    private : iterable of Path
        What must stay unseen even if it lies within a folder that Python needs.
    """
    if mode == "off":
        return (), "No sandbox, as you asked: students' code has your permissions."
    cause = "bubblewrap is not installed. On Linux, install the package `bubblewrap`"
    if program := shutil.which("bwrap"):
        command = (program, *_walls({path.resolve() for path in private}))
        trial = subprocess.run(
            [*command, sys.executable, "-S", "-c", ""], capture_output=True, text=True
        )
        if not trial.returncode:
            return command, ""
        said = " ".join(trial.stderr.split())
        cause = f"bubblewrap cannot run here ({said}). Allow it user namespaces"
    advice = f"{cause}, or grade in a throwaway virtual machine."
    if mode == "require":
        raise ValueError(f"nothing was graded, because {advice}")
    return (), f"NO SANDBOX, so students' code has your permissions: {advice}"


def _python_path() -> list[str]:
    entries = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    return [os.path.abspath(entry) for entry in entries if entry]


def _walls(private: set[Path]) -> list[str]:
    """Show the system and Python, read-only, and cover what is private within them."""
    prefixes = {Path(sys.prefix), Path(sys.base_prefix), _PACKAGE}
    # A project's folder holds the solutions, and so does its history.
    around = {folder for path in (*private, _PACKAGE) for folder in path.parents}
    projects = {folder for folder in around if (folder / "pyproject.toml").exists()}
    private |= {Path.home().resolve(), *projects, *(f / ".git" for f in around)}
    private -= {Path("/"), *(prefix.resolve() for prefix in prefixes)}
    # Python's path starts with the script's folder, which is no library.
    wanted = {*prefixes, *map(Path, [*_SYSTEM, *_python_path(), *sys.path[1:]])}
    shown = {p for p in wanted if p.is_absolute() and p.exists()}
    shown |= {prefix.resolve() for prefix in prefixes}
    mounts = {path: ["--ro-bind", str(path)] for path in shown}
    for path in shown:
        for secret in private:
            if secret.is_relative_to(path.resolve()) and secret.exists():
                cover = ["--tmpfs"] if secret.is_dir() else ["--ro-bind", os.devnull]
                mounts[path / secret.relative_to(path.resolve())] = cover
    return [
        *("--unshare-all", "--die-with-parent", "--new-session", "--cap-drop", "ALL"),
        *("--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp"),
        # The kernel would take a parent that it cannot see for dead, and exit.
        *("--unsetenv", "JPY_PARENT_PID"),
        # Folders come before their contents, so the innermost rule prevails.
        *(word for path in sorted(mounts) for word in (*mounts[path], str(path))),
    ]
