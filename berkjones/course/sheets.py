"""Read a roster or a grade sheet, so that single cells can be changed in place."""

import json
import re
from pathlib import Path

from berkjones.course.people import Person, plain
from berkjones.files import printable

MAX_MEGABYTES = 20
# The headings of the columns that identify a student, without spaces and case.
_HEADINGS = {
    "name": r"student|(student|full|sortable)?name",
    "first": r"(first|given|fore)name",
    "last": r"(last|family|sur)name",
    "email": r"(student)?e?mail(address)?",
    "canvas": r"canvas(user)?id",
    "": r"(sis|student|user|login|github|orgdefined|net|s)*"
    r"(id|idnumber|number|no|login|username|user|identifier)",
}
_QUOTED = r' *"((?:[^"]|"")*+)" *'
_FURNITURE = ("pointspossible", "studenttest", "total")  # rows; two are Canvas's


class Sheet:
    """A table whose header has a column of students, or one of these ``titles``.

    Attributes
    ----------
    header : list of str
    rows : list of list of str
        The cells below the header, as they are written, and last the line's end.
    """

    def __init__(self, path: Path, titles: frozenset[str] = frozenset()) -> None:
        if path.stat().st_size > MAX_MEGABYTES * 2**20:
            raise ValueError(f"{path} is larger than {MAX_MEGABYTES} MB")
        # By the byte-order mark, or else by the NULs.
        self.encoding = json.detect_encoding(data := path.read_bytes())
        self.text = data.decode(self.encoding, "replace")
        if "\0" in self.text or self.text != data.decode(self.encoding, "ignore"):
            raise ValueError(f"{path} is not Unicode text. Save it as CSV UTF-8")
        tables = {separator: _split(self.text, separator) for separator in ",;\t|"}
        known = {
            (separator, top): sum(bool(_kind(h)) or plain(h) in titles for h in row)
            for separator, lines in tables.items()
            for top, row in enumerate(lines[:20])
        }
        if not any(known.values()):
            raise ValueError(
                f"{path} has no column that identifies students. "
                "Head one with Name, ID, Username or Email"
            )
        self.separator, top = max(known, key=known.__getitem__)
        self.lines = tables[self.separator]
        self.header = list(map(_value, self.lines[top][:-1]))
        self.rows = self.lines[top + 1 :]
        for number, row in enumerate(self.rows, top + 2):
            stray = any(re.match(f'(?!{_QUOTED}$) *"', cell) for cell in row)
            if stray or any(map(_value, row[len(self.header) :])):
                raise ValueError(
                    f"row {number} of {path} does not fit the header: look for a stray "
                    f"quotation mark, or a {self.separator!r} outside quotation marks"
                )

    def column(self, index: int) -> list[str]:
        """Return a column's cells, which are blank where a row is short."""
        return [_value("".join(row[index : index + 1])) for row in self.rows]

    def people(self) -> dict[int, Person]:
        """Return the student of each row that has one."""
        found: dict[int, Person] = {row: {} for row in range(len(self.rows))}
        kinds = list(map(_kind, self.header))
        for index, kind in enumerate(kinds if any(kinds) else ["name"]):
            # Spreadsheets put "'" before a text, and ".0" after a whole number.
            cells = map(printable, self.column(index))
            values = [re.sub(r"^[#']|(?<=\d)[.,]0+$|^\W+$", "", c) for c in cells]
            if kind == "id" and index < 3 and "Section" in self.header[index:]:
                kind = "canvas" if self.header[0] in ("Student", "LastName") else kind
            elif any(re.fullmatch(r"Participant \d+", value) for value in values):
                kind = "moodle"
            named = kind in ("name", "first", "last")
            for row, value in enumerate(values if kind else []):
                # A number that two students share identifies neither.
                if value and (named or values.count(value) == 1):
                    found[row][kind] = value
        for row, person in list(found.items()):
            if parts := [person.pop(k) for k in ("last", "first") if k in person]:
                person.setdefault("name", ", ".join(parts))
            if not person or plain(person.get("name", "")) in _FURNITURE:
                del found[row]
        return found

    def put(self, row: int, column: int, value: str) -> None:
        """Change one cell, in the style of the old one."""
        cells = self.rows[row]
        cells[-1:-1] = [""] * (column + 2 - len(cells))
        cells[column] = f'"{value}"' if cells[column].startswith('"') else value

    def __bytes__(self) -> bytes:
        lines = (self.separator.join(cells) + end for *cells, end in self.lines)
        return "".join(lines).encode(self.encoding)


def _kind(heading: str) -> str:
    text = plain(heading)
    kinds = (k or text for k, form in _HEADINGS.items() if re.fullmatch(form, text))
    return next(kinds, "")


def _split(text: str, separator: str) -> list[list[str]]:
    mark, rows = re.escape(separator), [list[str]()]
    pattern = rf"({_QUOTED}|[^{mark}\r\n]*)({mark}|\r\n?|\n|\Z)"
    for cell, _, end in re.findall(pattern, text):
        rows[-1].append(cell)
        if end != separator:
            rows[-1:] = [*rows[-1], end], []
    return rows[:-1]


def _value(cell: str) -> str:
    text = re.sub(rf"\A{_QUOTED}\Z", lambda m: m[1].replace('""', '"'), cell)
    return " ".join(text.strip("\x1a").split())
