"""Give each student of a download the row that they have for the whole term."""

import re
from collections import Counter
from pathlib import Path

from berkjones.course.intake.planning import Download
from berkjones.course.intake.platforms import Folder
from berkjones.course.people import describe, pair, plain, title
from berkjones.course.results.store import Store
from berkjones.course.sheets import Sheet

_LATE = r" - \d[\w ]+ late\b"  # moodle/moodle: col_status in assign/gradingtable.php


def consult(download: Download, path: Path | None) -> None:
    """Add what the roster knows, if there is one, and empty folders for the absent."""
    folders, say = download.folders, download.notices.append
    roster = (sheet := Sheet(path)).people() if path else {}
    if path and not roster:
        raise ValueError(f"the roster {path} lists no students")
    # Moodle's number holds for one assignment only, so it is kept under that name.
    for person in (folder.person for folder in folders):
        if number := person.pop("moodle", None):
            person |= {f"moodle {name}": number for name in download.purpose}
    sure, doubts = pair({folder: folder.person for folder in folders}, roster)
    for folder in folders:
        who = describe(folder.person)
        if others := " or ".join(describe(roster[j]) for j in doubts.get(folder, [])):
            say(f"In doubt: {who} may be the roster's {others}")
            folder.listed = None
        elif roster and folder not in sure:
            say(f"Not on the roster: {who}")
    for row in sorted(set(roster).difference(sure.values(), *doubts.values())):
        folders.append(Folder({}))
        sure[folders[-1]] = row
    for folder, row in sure.items():
        if roster[row].get("moodle") in folder.person.values():  # its own worksheet
            folder.late = bool(re.search(_LATE, str(sheet.rows[row])))
        lasting = {kind: text for kind, text in roster[row].items() if kind != "moodle"}
        folder.person |= lasting or roster[row]
        folder.listed = True


def enrol(course: Store, download: Download) -> None:
    """Set the ``row`` of every folder whose student is not in doubt."""
    everyone, say = {f: f.person for f in download.folders}, download.notices.append
    rows, doubts = pair(everyone, active := course.active())
    for folder in [folder for folder in rows if folder.listed is None]:
        shared = dict(folder.person.items() & active[rows[folder]].items())
        if shared.keys() <= {"name"}:  # the roster shows that this is not enough
            doubts[folder] = [rows.pop(folder)]
    # A row that only says "missing" must not put a student with marks in doubt.
    rest = {f: p for f, p in everyone.items() if f not in rows and f not in doubts}
    rows |= pair(rest, {s: p for s, p in course.people.items() if s not in active})[0]
    new = [folder for folder in rest if folder not in rows]
    rows |= _follow(course, download, new, active.keys() - rows.values())
    counts = Counter(map(title, everyone.values()))
    for folder, person in everyone.items():
        name = title(person) if counts[title(person)] == 1 else describe(person)
        if old := rows.get(folder):
            was = title(course.people[old])
            if was == title(person) or not (folder.listed or folder in new):
                name, person = old, person | {"name": was}
        elif name in course.ids and folder not in doubts:
            say(f"A second {name} gets a separate row: {describe(person)}")
        if folder not in doubts:
            folder.row = course.enrol(name, person, old)
        elif folder.files:  # else only the roster names them
            say(
                f"NOT GRADED: {describe(person)} may be {' or '.join(doubts[folder])}. "
                "Grade the earlier download and this one again, each with a --roster "
                "that tells namesakes apart by an identifier that the download has"
            )


def _follow(
    course: Store, download: Download, new: list[Folder], gone: set[str]
) -> dict[Folder, str]:
    """Recognise a renamed folder: a new name has the very work of one that has left."""
    links = {
        (folder, student): result.origin
        for folder in new
        for file in folder.files
        for student, result in course.results.get(file.holds or "", {}).items()
        if student in gone and file.work and result.work == file.upload.digest
    }
    counts, renamed = Counter(end for link in links for end in link), {}
    for (folder, old), before in links.items():
        person, who = folder.person, describe(folder.person)
        # Beside a folder that is still there, it could be a classmate's copy.
        moved = before == download.origin or not Path(before).exists()
        # Format 1 took the whole name of a platform's folder for the student's.
        shortened = "folder" not in person and plain(title(person)) in plain(old)
        clash = person.keys() & course.people[old].keys() - {"name", "folder"}
        here = {file.upload.digest for file in folder.files if file.holds} | {""}
        had = (results[old] for results in course.results.values() if old in results)
        clash |= {r.work for r in had if r.origin == before} - here  # a partner's copy
        note = f"In doubt, so in a separate row: {who} has the very notebook of {old}"
        if (moved or shortened) and not clash and counts[folder] == counts[old] == 1:
            renamed[folder], note = old, f"Renamed, with the marks: {old} is now {who}"
        download.notices.append(note)
    return renamed
