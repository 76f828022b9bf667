"""Write what goes back to the learning platform: its grade sheet, and the feedback."""

import io
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

from berkjones import files
from berkjones.course import assignments
from berkjones.course.people import describe, pair, plain, title
from berkjones.course.results.reports import Row
from berkjones.course.results.store import Store
from berkjones.course.sheets import Sheet

# What Canvas, Blackboard and Brightspace add to an assignment's name in a heading.
_SUFFIX = r" \(\d+\)$| \[Total Pts:.*| Points Grade\b.*"


def pack_feedback(course: Store, rows: list[Row]) -> Iterator[str]:
    """Zip the pages that are finished, under the names that the platform expects."""
    for name, results in course.results.items():
        mine = [r for r in rows if r.assignment == name and results[r.student].reply]
        ready = [r for r in mine if not r.to_mark and r.status != "pending"]
        with ZipFile(packed := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
            for row in ready:
                page = (course.root / row.feedback).read_bytes()
                archive.writestr(results[row.student].reply, page)
        if mine:
            path = course.root / "upload" / f"{name}-feedback.zip"
            files.write(path, packed.getvalue())
            yield f"Wrote {path}: {len(ready)} of {len(mine)} pages are ready"
        if unscored := sum(row.score is None for row in ready):
            yield f"Of those, {unscored} only say why there is no score"


def fill(
    course: Store, rows: list[Row], path: Path, names: Sequence[str], heading: str
) -> Iterator[str]:
    """Write a copy of a grade sheet with the final totals, and yield what to say."""
    target = course.root / "upload" / path.name
    if target.exists() and target.samefile(path):
        raise ValueError(f"{path} is where the filled copy goes; move it elsewhere")
    sheet, columns = _columns(course, path, names, heading)
    known = {  # a namesake may also be listed as in our own tables
        student: person | ({"row": student} if student != title(person) else {})
        for student, person in course.active().items()
    }
    sure, doubts = pair(listed := sheet.people(), known)
    for i, others in doubts.items():
        yield f"In doubt, so left: {describe(listed[i])} may be {' or '.join(others)}"
    if rest := [describe(listed[i]) for i in sorted({*listed} - {*sure, *doubts})]:
        yield f"Rows for which no work is known: {'; '.join(rest)}"
    comma = sheet.separator == ";" and not re.search(r';"?\d+\.\d+"?(;|\s)', sheet.text)
    places, count = {student: i for i, student in sure.items()}, 0
    for name, column in columns.items():
        cells, most = sheet.column(column), _maximum(sheet, column)
        mine = [r for r in rows if r.assignment == name and r.status != "missing"]
        for row in mine:
            place, who = places.get(row.student), f"{row.student}, {name}"
            if place is None:
                yield f"NOT MATCHED IN THE SHEET: {who}"
            elif row.total is not None:
                total, count = f"{row.total:.10g}", count + 1
                sheet.put(place, column, total.replace(".", ",") if comma else total)
                if plain(cells[place]) and _number(cells[place]) != float(total):
                    yield f"Replaced {cells[place]} by {total}: {who}"
            elif _number(cells[place]) is None:
                yield f"Not final, so not filled: {who}"
            else:  # an earlier total would pass for final
                sheet.put(place, column, "")
                yield f"Not final, so cleared {cells[place]}: {who}"
        if mine and most not in (None, ours := mine[0].max_total):
            yield f"CHECK THE SCALE: {name} is out of {ours:g}, the sheet's of {most:g}"
    files.write(target, bytes(sheet))
    yield f"Wrote {target}: {count} totals of {', '.join(columns)}"


def _columns(
    course: Store, path: Path, names: Sequence[str], heading: str
) -> tuple[Sheet, dict[str, int]]:
    """Find each assignment's column by its name or title, whole or the start of it."""
    titles = {}
    for each in assignments.select(assignments.load(course.root / "source"), names):
        top = "".join(re.findall(r"\A# (.*)", each.handout.cells[0].source))
        forms = (each.name, each.name.split("-")[0], top, top.split(":")[0])
        titles[each.name] = set(map(plain, [heading] if heading else forms)) - {""}
    sheet = Sheet(path, frozenset().union(*titles.values()))
    numbers = {person.get("moodle") for person in sheet.people().values()} - {None}
    for name in titles if numbers else ():  # only these numbers tell the assignment
        seen = {person.get(f"moodle {name}") for person in course.people.values()}
        if numbers & seen or names and seen <= {None}:
            titles[name] |= set() if heading else {"grade"}
        elif len(names) == 1:
            raise ValueError(f"{path} is Moodle's worksheet for another assignment")
    found = [
        (name, index)
        for name, forms in titles.items()
        for index, text in enumerate(sheet.header)
        if forms & {plain(text), plain(re.sub(_SUFFIX, "", text))}
    ]
    if not len(found) == len(set(dict(found).values())) > 0:
        raise ValueError(
            f"cannot tell which column of {path} is for {' or '.join(titles)}. Name "
            f"both with --assignment and --column. It has: {', '.join(sheet.header)}"
        )
    return sheet, dict(found)


def _maximum(sheet: Sheet, column: int) -> float | None:
    """Return the points possible, if the sheet is Moodle's or Canvas's."""
    if "maximumgrade" in (headings := list(map(plain, sheet.header))):
        return _number(sheet.column(headings.index("maximumgrade"))[0])
    for row, text in zip(sheet.rows, sheet.column(column), strict=True):
        if "pointspossible" in map(plain, row):
            return _number(text)
    return None


def _number(text: str) -> float | None:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None
