"""Read a student's notebook, trusting nothing about its structure."""

# mypy: allow-untyped-calls

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from nbformat import from_dict

from berkjones import files
from berkjones.course import pictures
from berkjones.course.assignments import is_intact

MAX_MEGABYTES = 100
_CONFLICT = "(?m)^.{0,30}<{7}( |$)"


@dataclass(eq=False)
class Cell:
    """What matters of a submitted cell."""

    kind: str
    text: str
    role: int | None = None  # the index of the hand-out's cell that it stands for
    grade_id: str = ""
    cell_id: str = ""
    attachments: dict[str, dict[str, str]] = field(default_factory=dict)
    intact: bool | None = None  # whether it fits its checksum, if it has one
    node: Any = None  # as a notebook holds it, with nbgrader's metadata unchecked


@dataclass(frozen=True)
class Upload:
    """A submitted notebook, and the repairs that reading it took."""

    cells: list[Cell]
    kernel: str
    repairs: list[str]
    handout: str  # the copy that a hand-out carries of itself, for `check` alone
    digest: str  # a fingerprint of the work


def read(path: Path) -> Upload:
    """Read a notebook, or raise a ValueError that says what is wrong with it."""
    try:
        if path.stat().st_size > MAX_MEGABYTES * 2**20:
            raise ValueError(f"{path} is larger than {MAX_MEGABYTES} MB")
        encoding = json.detect_encoding(data := path.read_bytes())
        if not (text := data.decode(encoding)).strip():
            raise ValueError(f"{path} is empty")
        raw = json.loads(text, strict=False)
        items = [c for sheet in raw.get("worksheets") or [raw] for c in sheet["cells"]]
        cells = list(map(_cell, items))
    except OSError as error:
        raise ValueError(f"{path} cannot be opened ({error.strerror})") from error
    except UnicodeDecodeError as error:
        raise ValueError(f"{path} is not {encoding.upper()} text") from error
    except json.JSONDecodeError as error:
        cause = f"is cut short, or not a notebook (bad JSON at line {error.lineno})"
        if conflict := re.search(_CONFLICT, text):
            line = text.count("\n", 0, conflict.start()) + 1
            cause = f"has an unresolved git conflict at line {line}"
        raise ValueError(f"{path} {cause}") from error
    except (AttributeError, KeyError, TypeError, RecursionError) as error:
        raise ValueError(f"{path} is not a notebook") from error
    sources = "\n".join(_text(item, "source") for item in items)
    needed = {
        "converted from format 3": raw.get("worksheets"),
        "removed a byte-order mark": encoding == "utf-8-sig",
        f"converted the file from {encoding.upper()}": "utf-8" not in encoding,
        "converted CRLF line ends": "\r\n" in text or "\r" in sources,
        "a cell has an unresolved git conflict": re.search(_CONFLICT, sources),
    }
    kernel = _text(raw, "metadata", "kernelspec", "name")
    handout = _text(raw, "metadata", "berkjones", "handout")
    digest = files.digest([(c.kind, c.text, c.grade_id, c.attachments) for c in cells])
    return Upload(cells, kernel, list(filter(needed.get, needed)), handout, digest)


def resembles_notebook(path: Path) -> bool:
    """Tell a notebook by its name or, since browsers rename files, by its start."""
    start = b""
    with suppress(OSError), path.open("rb") as file:
        start = file.read(2000).replace(b"\0", b"")
    named = path.name.lower().endswith((".ipynb", ".ipynb.json", ".ipynb.txt"))
    return named or bool(re.match(rb'(?s).{,9}\{.*"(cell_type|nbformat)"\s*:', start))


def squeeze(text: str) -> str:
    """Drop the white space that editors add and remove, but keep indentation."""
    return "\n".join(line.rstrip() for line in text.splitlines() if line.strip())


def _cell(item: dict[str, Any]) -> Cell:
    text = _text(item, "source") or _text(item, "input")  # as format 3 calls it
    cell = Cell(_text(item, "cell_type"), re.sub(r"\r\n?", "\n", text))
    cell.cell_id = _text(item, "id") or _text(item, "metadata", "id")
    cell.grade_id = _text(label := _get(item, "metadata", "nbgrader"), "grade_id")
    metadata = {"nbgrader": {"points": 0} | label} if cell.grade_id else {}
    node = {"cell_type": cell.kind, "source": cell.text, "metadata": metadata}
    cell.node = from_dict(node)
    cell.intact = is_intact(cell.node) if _text(label, "checksum") else None
    if isinstance(attached := item.get("attachments"), dict):
        found = {_text(name): pictures.of(data) for name, data in attached.items()}
        cell.attachments = {name: data for name, data in found.items() if data}
    return cell


def _get(value: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _text(value: object, *keys: str) -> str:
    parts = found if isinstance(found := _get(value, *keys), list) else [found]
    text = "".join(part for part in parts if isinstance(part, str))
    return text.encode(errors="replace").decode()
