"""Tell whose files are whose in a learning platform's download."""

# mypy: disable-error-code="import-untyped"

import html
import os
import re
import tempfile
import unicodedata
from dataclasses import dataclass, field
from datetime import UTC
from pathlib import Path

import yaml
from dateutil import parser as dates

from berkjones.course.intake.archives import unpack
from berkjones.course.intake.collecting import LEFTOVER, File, listing
from berkjones.course.people import Person, same_name
from berkjones.files import printable

MAX_MEGABYTES = 4000
FOLDERS = "one folder per student"
# For each platform: the name of a file or folder at the top of its download, and
# where a page goes in the zip of feedback that it takes back. Above each, its source.
LAYOUTS = {
    # moodle/moodle: mod/assign/classes/downloader.php, feedback/file/importziplib.php
    "Moodle": (
        r"(?P<stem>(Participant|(?P<name>.+?))_(?P<moodle>\d+)_assignsubmission)"
        r"_[a-z]+(_(?P<file>.*))?",
        "{stem}_file/feedback.html",
    ),
    # kwurst/bb-file-cleanup: bbcleanup.py and its tests. A bare ".txt" is a receipt.
    "Blackboard": (
        r"(?P<login>.+_.+)_attempt_(?P<when>\d{4}(-\d\d){5})(\.txt|_(?P<file>.+))",
        "",
    ),
    # squell/bb-scripts: bsunzip.sh. For the feedback,
    # christopherqueenconsulting/cpcc_task_automation: brightspace_writeback.py
    "Brightspace": (
        r"(?P<stem>(?P<brightspace>\d+)-\d+ - (?P<name>.+?) ?- "
        r"(?P<when>[^-]*\d{4}[^-]*?))( - (?P<file>.+))?",
        "{stem}/feedback.html",
    ),
    # instructure/canvas-lms: lib/content_zipper.rb, app/models/assignment.rb
    "Canvas": (
        r"(?P<stem>(?P<name>[^ .]*?)(?P<late>_LATE)?_(?P<canvas>\d+)"
        r"_((?P<serial>\d+)_|(?=(text|link)\.html$)))(?P<file>.+\.\w+)",
        "{stem}feedback.html",
    ),
    # ucbds-infra/otter-grader: GradescopeParser. The names are in _METADATA.
    "Gradescope": (r"submission_\d+", ""),
    # github/gh-classroom: student-repos.go, which clones into <title>-submissions
    "GitHub Classroom": (r"(?P<login>.+-.+)", ""),
}
_METADATA = "submission_metadata.yml"
# What a Blackboard receipt has beside the student's own text and comments
# (te5in/CodeGra.de: psef/blackboard.py).
_RECEIPT = (
    rb"(?sm)(\A.*?^Submission Field:|^Comments:|There (is|are) no student [a-z ]+\."
    rb"|^Files:\s+(Original filename|No files).*)\s*"
)
# The start of a receipt's name and of its text, which tell the title from the user.
_OWNER = re.compile(r"(.+?_)(.+)\n.?Name: .*\(\2\)")
# A comment and its time in Brightspace's index.html (squell/bb-scripts: bsunzip.sh).
_COMMENT = r"(?s)</b><br>(.*?)</td><td valign=top><b>[^<]*</b><br>([^<]*)"
_KINDS = ("name", "canvas", "moodle", "brightspace", "login", "sid", "email", "folder")
_Entries = list[tuple[Path, dict[str, str]]]  # each with the parts of its name


@dataclass(eq=False)
class Folder:
    """What the download holds of one student, and from ``listed`` on who that is."""

    person: Person
    files: list[File] = field(default_factory=list)
    late: bool = False
    reply: str = ""  # where the feedback goes in the zip for the platform
    listed: bool | None = False  # on the roster; None if it has several such names
    row: str = ""  # in the tables


def read(path: Path, scratch: Path, names: list[str]) -> tuple[str, list[Folder], str]:
    """Return a download's layout and its students, and name the files of none."""
    root = path.resolve()
    if path.is_file():
        unpack(path, root := scratch / path.stem, MAX_MEGABYTES)
    root = _unwrap(root, names, zipped=path.is_file())
    layout, entries = _recognise(root, names)
    rest = sorted(set(_visible(root)).difference(dict(entries)))
    strays = {_clean(entry) for entry in rest if not entry.is_dir()}
    if layout == "Gradescope" or layout == "Brightspace" and _comments(root, entries):
        strays -= {_METADATA, "index.html"}
    for entry in filter(Path.is_dir, rest):
        entries.append((entry, dict.fromkeys(("name", "folder"), _clean(entry))))
    students: dict[str, Folder] = {}
    for entry, parts in sorted(entries, key=lambda e: _order(e[1])):
        person = _person(parts)
        key = str([value for kind, value in person.items() if kind != "name"] or parts)
        _enter(students.setdefault(key, Folder(person)), entry, parts, scratch)
        if "stem" in parts and parts.get("serial") != "":  # Canvas replies to a file
            students[key].reply = LAYOUTS[layout][1].format(**parts)
    if not students:
        raise ValueError(
            f"{path} holds no student folders (<student>/<notebook>.ipynb), and is no "
            f"download from {', '.join(LAYOUTS)}"
        )
    return layout, list(students.values()), ", ".join(sorted(strays))


def _visible(root: Path) -> list[Path]:
    return sorted(entry for entry in root.iterdir() if not LEFTOVER.search(entry.name))


def _clean(entry: Path) -> str:
    return printable(unicodedata.normalize("NFC", entry.name))


def _unwrap(root: Path, names: list[str], zipped: bool) -> Path:
    """Step into a folder that only wraps the class, lest it pass for one student."""
    folders = [entry for entry in _visible(root) if entry.is_dir()]
    for folder in [] if _recognise(root, names)[1] else folders:
        layout, entries = _recognise(folder, names)
        # One student's own figures and folders can have such names too.
        sure = layout != "GitHub Classroom" or folder.name.endswith("-submissions")
        works = [p for e, p in entries if e.is_dir() or e.suffix in (".ipynb", ".zip")]
        several = sure and len({str(_person(parts)) for parts in works}) > 1
        whole = layout == "Gradescope" or sum(map(Path.is_dir, _visible(folder))) > 1
        if len(folders) == 1 and (several or zipped and whole):
            return _unwrap(folder, names, zipped)
        if several:
            raise ValueError(f"{folder.name} is a whole download; grade it by itself")
    return root


def _recognise(root: Path, names: list[str]) -> tuple[str, _Entries]:
    """Return the first layout that fits as many entries as it leaves folders."""
    folders = {entry for entry in _visible(root) if entry.is_dir()}
    for layout, (pattern, _) in LAYOUTS.items():
        found = ((e, re.fullmatch(pattern, _clean(e))) for e in _visible(root))
        entries = [(entry, match.groupdict("")) for entry, match in found if match]
        if layout == "Blackboard":
            receipts = ((p["login"], e) for e, p in entries if not p["file"])
            texts = (f"{t}\n{e.read_text('utf-8', 'replace')}" for t, e in receipts)
            _cut_title(entries, "_", [m[1] for t in texts if (m := _OWNER.match(t))])
        elif layout == "Gradescope":
            entries = _submitters(root / _METADATA, entries)
        elif layout == "GitHub Classroom":
            entries = [(entry, parts) for entry, parts in entries if entry in folders]
            titles = [*re.findall("(.+)-submissions$", root.name), *names]
            title = _cut_title(entries, "-", [f"{each}-" for each in titles])
            starts = tuple(f"{each.split('-')[0]}-" for each in titles)
            cloned = title and all((entry / ".git").exists() for entry, _ in entries)
            entries = entries if cloned or title.startswith(starts) else []
        if entries and len(entries) >= len(folders.difference(dict(entries))):
            return layout, entries
    return FOLDERS, []


def _cut_title(entries: _Entries, mark: str, titles: list[str]) -> str:
    """Take from each user name the assignment's title, which they all start with."""
    common = os.path.commonprefix([parts["login"] for _, parts in entries])
    title = next(filter(common.startswith, titles), common[: common.rfind(mark) + 1])
    for _, parts in entries:
        parts["login"] = parts["login"][len(title) or parts["login"].rfind(mark) + 1 :]
    return title


def _submitters(metadata: Path, entries: _Entries) -> _Entries:
    """Give a Gradescope folder to each member of the group that handed it in."""
    text = metadata.read_bytes() if entries and metadata.is_file() else b"{}"
    try:  # BaseLoader makes nothing but strings, so an id keeps its leading zeros
        listed = yaml.load(text, yaml.BaseLoader)
        return [
            (entry, {key[1:]: printable(value) for key, value in one.items()} | when)
            for entry, _ in entries
            for when in [{"when": listed.get(entry.name, {}).get(":created_at", "")}]
            for one in listed.get(entry.name, {}).get(":submitters", [])
        ]
    except (yaml.YAMLError, AttributeError, TypeError) as error:
        raise ValueError(f"Gradescope's {_METADATA} is damaged: {error}") from error


def _comments(root: Path, entries: _Entries) -> bool:
    """Add Brightspace's comments to their attempts. Tell whether all were placed."""
    index = root / "index.html"
    page = index.read_text("utf-8", "replace") if index.is_file() else ""
    placed = []
    for name, rows in re.findall(r"(?s)#AAAAAA.*?<b>(.*?)</b>(.*?)(?=#AAAAAA|$)", page):
        own = [p for _, p in entries if same_name(html.unescape(name), p["name"])]
        for text, when in re.findall(_COMMENT, rows):
            attempts = [p for p in own if _order(p) == _order({"when": when})]
            typed = re.sub(r"</?(p|br)\b[^>]*>|&nbsp;|\s", "", text)
            placed.append(attempts or not typed)
            for parts in attempts:
                parts["typed"] = typed
    return bool(placed) and all(placed)


def _person(parts: dict[str, str]) -> Person:
    person = {kind: parts[kind] for kind in _KINDS if parts.get(kind)}
    if "moodle" in person:  # as its worksheet has it
        person["moodle"] = f"Participant {person['moodle']}"
    return person


def _order(parts: dict[str, str]) -> tuple[str, int]:
    """Return the time of an attempt, if it can be read, and Canvas's file number."""
    text = re.sub(r"^([\d-]{10})-(\d\d)-(\d\d)-", r"\1 \2:\3:", parts.get("when", ""))
    text = re.sub(r"(?<=\d{4}) (\d\d?)_?(\d\d)( [AP]M)?$", r" \1:\2\3", text)
    try:
        time = dates.parse(text).replace(microsecond=0)
        return str(time.astimezone(UTC) if time.tzinfo else time), 0
    except (ValueError, OverflowError):
        return "", int(parts.get("serial") or 0)


def _enter(folder: Folder, entry: Path, parts: dict[str, str], scratch: Path) -> None:
    (when, serial), name = _order(parts), parts.get("file")
    folder.late |= bool(parts.get("late"))
    label, typed = "the comment box", parts.get("typed", "").encode()
    if entry.is_dir():
        folder.files += listing(File("", entry, when))
    elif name:
        again = r"-\d+(?=\.(ipynb|py|zip)$)"  # what Canvas adds to a name it has seen
        for old in folder.files if serial else []:
            old.replaced |= re.sub(again, "", old.name) == re.sub(again, "", name)
        folder.files.append(File(name, entry, when))
    elif entry.suffix == ".txt":
        label, typed = "the receipt's text", re.sub(_RECEIPT, b"", entry.read_bytes())
    if typed:
        (path := Path(tempfile.mkdtemp(dir=scratch), "typed")).write_bytes(typed)
        folder.files.append(File(label, path, when))
