"""From each platform's download to its grade sheet, with made-up students.

The names of the files follow the sources that `platforms.LAYOUTS` gives. No cell runs
here, so every notebook gets the 7 automatic points.
"""

import json
import zipfile

import pytest

from berkjones.course import people, sheets
from berkjones.course.intake import platforms

pytestmark = pytest.mark.usefixtures("no_kernels")

METADATA = """submission_90001:
  :submitters:
  - {':name': Jane Doe, ':sid': '007', ':email': jd@example.edu}
  :created_at: 2026-10-02 23:30:00.000000000 Z
submission_90002:
  :submitters:
  - {':name': Bo Li, ':sid': '008'}
  - {':name': Al Roe, ':sid': }
"""
# Each has the files "old" and "new" of the first student, and the rows that result.
DOWNLOADS = {
    "Canvas": (
        {
            "doejane_LATE_1001_9999_tiny.ipynb": "old",
            "doejane_LATE_1001_50001_tiny-1.ipynb": "new",
            "doejane_1002_50002_my_2_3_.ipynb": "old",
            "libo_1003_text.html": "",
        },
        ["doejane (1001)", "doejane (1002)", "libo"],
    ),
    "Moodle": (
        {
            "Jane Doe_7001_assignsubmission_file/tiny.ipynb": "new",
            "Jane Doe_7001_assignsubmission_onlinetext/onlinetext.html": "",
            "Zoë Li_7002_assignsubmission_file_/tiny.ipynb": "old",
            "Al Roe_7003_assignsubmission_file_my_1_2_tiny.ipynb": "old",
        },
        ["Jane Doe", "Zoë Li", "Al Roe"],
    ),
    "Blackboard": (
        {
            "PS_1_j_doe_attempt_2026-10-01-10-00-00_tiny.ipynb": "old",
            "PS_1_j_doe_attempt_2026-10-02-09-00-00_final.ipynb": "new",
            "PS_1_j_doe_attempt_2026-10-03-09-00-00_forgotten.py": "",
            "PS_1_j_doe_attempt_2026-10-02-09-00-00.txt": "",
            "PS_1_bli_attempt_2026-10-01-10-00-00_tiny.ipynb": "old",
        },
        ["j_doe", "bli"],
    ),
    "Brightspace": (
        {
            "2001-900 - Jane Doe - Sep 30, 2026 1130 PM/tiny.ipynb": "old",
            "2001-900 - Jane Doe - Oct 2, 2026 1130 AM/tiny.ipynb": "old",
            "2001-900 - Jane Doe - Oct 2, 2026 905 PM/tiny.ipynb": "new",
            "2002-900 - Bo Li-Roe - Oct 2, 2026 1130 PM - a - b.ipynb": "old",
            "index.html": "",
        },
        ["Jane Doe", "Bo Li-Roe"],
    ),
    "GitHub Classroom": (
        {
            "hw-1-submissions/hw-1-j-doe/tiny.ipynb": "new",
            "hw-1-submissions/hw-1-j-roe/tiny.ipynb": "old",
        },
        ["j-doe", "j-roe"],
    ),
    "Gradescope": (
        {
            "export/submission_90001/tiny.ipynb": "new",
            "export/submission_90002/tiny.ipynb": "old",
            "export/submission_metadata.yml": METADATA,
        },
        ["Jane Doe", "Bo Li", "Al Roe"],
    ),
    "one folder per student": (
        {
            "made-up-1/tiny.ipynb": "new",
            "made-up-2/tiny.ipynb": "old",
            **{f"made-up-2/run_{n}_2_x.csv": "" for n in (1, 2)},  # as if from Canvas
        },
        ["made-up-1", "made-up-2"],
    ),
}


class Term:
    """One output folder, and the downloads and sheets that go into it."""

    def __init__(self, tiny, root, capsys):
        self.tiny, self.root, self.out, self.capsys = tiny, root, root / "out", capsys

    def pack(self, entries, name="download.zip"):
        """Zip notebooks whose written answer is "old" or "new", and other texts."""
        works = {text: self.tiny.solved().put("why", text) for text in ("old", "new")}
        works |= {"other": self.tiny.blank("other"), "blank": self.tiny.blank()}
        contents = {path: works.get(text, text) for path, text in entries.items()}
        return self.write(name, self.tiny.zip(contents))

    def write(self, name, data):
        (self.root / name).write_bytes(data if type(data) is bytes else data.encode())
        return self.root / name

    def run(self, *words, status=0):
        self.capsys.readouterr()
        assert self.tiny.run(*words) == status
        return "".join(self.capsys.readouterr())

    def grade(self, path, *options, status=0):
        words = ("--out", self.out, "--source", self.tiny.source, "--sandbox", "off")
        return self.run("grade", path, *words, *options, status=status)

    def fill(self, data, *options):
        sheet = self.write("sheet.csv", data)
        said = self.run("export", self.out, "--into", sheet, *options)
        return (self.out / "upload/sheet.csv").read_bytes(), said

    def totals(self):
        return (self.out / "totals.csv").read_text("utf-8-sig").splitlines()[1:]

    def answer(self, student):
        path = self.out / "autograded" / student / "tiny/tiny.ipynb"
        return json.loads(path.read_bytes())["cells"][-1]["source"]

    def returned(self):
        with zipfile.ZipFile(self.out / "upload/tiny-feedback.zip") as archive:
            return {name: archive.read(name).decode() for name in archive.namelist()}


@pytest.fixture
def term(tiny, tmp_path, capsys):
    return Term(tiny, tmp_path, capsys)


@pytest.mark.parametrize("layout", DOWNLOADS)
def test_a_download_is_graded_as_it_comes(term, layout):
    entries, students = DOWNLOADS[layout]
    said = term.grade(packed := term.pack(entries))
    assert f"Layout: {layout}, {len(students)} student(s)" in said
    assert "NOT GRADED" not in said
    rows = term.tiny.rows(term.out)
    assert set(rows) == set(students)
    assert term.answer(students[0]) == ["new"]
    assert [s for s in rows if rows[s]["late"]] == ["doejane (1001)"] * (
        "Can" in layout
    )

    zipfile.ZipFile(packed).extractall(term.root / "unzipped")
    assert f"Layout: {layout}" in term.grade(term.root / "unzipped")
    assert term.tiny.rows(term.out) == rows


@pytest.mark.parametrize(
    ("name", "size", "cause"),
    [
        *((path, 1, "path that leaves it") for path in ("../x", "/x", "a\\..\\..\\x")),
        ("a/tiny.ipynb", 2**21, "unpacks to more than 1 MB"),
    ],
)
def test_a_dangerous_archive_is_refused(term, monkeypatch, name, size, cause):
    monkeypatch.setattr(platforms, "MAX_MEGABYTES", 1)
    assert cause in term.grade(term.pack({name: "x" * size}), status=1)
    assert not term.out.exists()


def test_an_older_download_and_last_weeks_notebook_replace_nothing(term):
    name = "PS_{}_attempt_2026-10-0{}-10-00-00_x.ipynb".format
    term.grade(term.pack({name("a", 2): "new"}))
    said = term.grade(term.pack({name("a", 1): "old"}, "earlier.zip"))
    assert "have a look:\n  a, tiny: ok (passed over an older attempt" in said
    week2 = {name("a", 9): "old", name("b", 9): "other", name("c", 9): "other"}
    assert "NOT GRADED: tiny from a," in term.grade(term.pack(week2))
    assert term.answer("a") == ["new"]


def gradescope(term, name, time, *members):
    people = [{":name": member} for member in members]
    listed = {"submission_1": {":submitters": people, ":created_at": time}}
    entries = {"submission_metadata.yml": json.dumps(listed)}
    said = term.grade(
        term.pack(entries | {"submission_1/x.ipynb": name}, f"{name}.zip")
    )
    return term.tiny.rows(term.out), said


def test_a_reactivated_submission_gets_a_look_and_can_be_made_to_count(term):
    rows, _ = gradescope(term, "new", "2026-10-02 09:00:00.5 -07:00", "A")
    assert rows["A"]["handed_in"] == "2026-10-02 16:00:00+00:00"
    for _ in range(2):
        rows, _ = gradescope(term, "old", "2026-10-02 10:00:00 Z", "A")
    assert rows["A"]["look"] == "yes"
    assert rows["A"]["notes"].count("passed over") == 1
    term.grade((term.root / "old.zip").replace(term.root / "new.zip"))
    assert term.answer("A") == ["old"]
    assert term.tiny.rows(term.out)["A"]["look"] == ""


def test_whoever_has_left_a_gradescope_group_gets_a_look(term):
    gradescope(term, "old", "2026-10-02 10:00:00 Z", "A", "B")
    rows, said = gradescope(term, "new", "2026-10-02 10:00:00 Z", "A")
    assert (rows["A"]["look"], rows["B"]["look"], rows["B"]["score"]) == (
        "",
        "yes",
        "7",
    )
    assert "stands from an earlier download for: B\n" in said


def test_a_download_of_new_attempts_says_what_it_lacks(term):
    name = "{}-9 - {} - Oct {}, 2026 1130 AM/{}".format
    first = {name(i, s, 1, "x.ipynb"): "old" for i, s in enumerate("ABCC")}
    roster = ("--roster", term.write("roster.csv", "Name,ID\nA,5\nB,6\nC,7\nC,8"))
    term.grade(term.pack(first | {name(0, "A", 1, "mine.py"): ""}), *roster)
    new = {name(0, "A", 2, "x.ipynb"): "new", name(1, "B", 2, "why.pdf"): ""}
    said = term.grade(term.pack(new | {"index.html": ""}, "new.zip"), *roster)
    rows = term.tiny.rows(term.out)
    assert "lacks what came with it earlier: mine.py" in rows["A"]["notes"]
    assert "the folder holds why.pdf" in rows["B"]["notes"]
    assert "stands from an earlier download for: B; C (2); C (3)\n" in said
    assert rows["C (2)"]["look"] == ""
    assert "NOT READ, being in no student's folder: index.html" in said
    assert "NOT GRADED" not in said


def test_a_link_beside_the_notebook_is_left_out_and_named(term):
    path = term.tiny.solved().save(term.root / "class/a/tiny.ipynb")
    path.with_name("link.csv").symlink_to(__file__)
    term.grade(term.root / "class")
    assert term.tiny.rows(term.out)["a"]["notes"].endswith("size: link.csv")


def test_installed_packages_are_not_the_students_work(term):
    entries = {"a_1_5_x.ipynb": "new", "b_2_6_x.ipynb": "{"}
    packed = term.tiny.zip({"env/lib/site-packages/p.py": "", "mine.py": ""})
    term.grade(term.pack(entries | {"a_1_7_x.zip": packed}))
    assert term.tiny.rows(term.out)["a"]["notes"].endswith("handed in: x.zip/mine.py")
    said = term.run("export", term.out)
    assert "1 of 2 pages are ready\nOf those, 1 only say why there is no score" in said


ATTEMPT = "PS_a_attempt_2026-10-0{}-10-00-00{}".format
RECEIPT = (
    "Name: A (a)\r\nCurrent Grade: {}\r\n\r\nSubmission Field:\r\n{}\r\n\r\n"
    "Comments:\r\nThere are no student comments for this assignment.\r\n\r\n"
    "Files:\r\n\tOriginal filename: x.ipynb\r\n"
).format


@pytest.mark.parametrize(
    ("downloads", "look"),
    [
        ([{"a_1_5_x.ipynb": "new", "a_1_6_x-1.ipynb": "blank"}], "yes"),
        ([{"a_1_5_x.ipynb": "blank", "a_1_6_x-1.ipynb": "new"}], ""),
        ([{ATTEMPT(1, "_x.ipynb"): "new", ATTEMPT(2, "_y.ipynb"): "blank"}], "yes"),
        ([{ATTEMPT(1, "_x.ipynb"): "new", ATTEMPT(2, "_x.py"): "1"}], "yes"),
        ([{"a/x.ipynb": "blank"}], "yes"),
        ([{"a/x.ipynb": text} for text in ("new", "blank", "blank")], "yes"),
    ],
)
def test_less_work_never_replaces_more_in_silence(term, downloads, look):
    for entries in downloads:
        said = term.grade(term.pack(entries))
    assert term.tiny.rows(term.out)["a"]["look"] == look
    assert ("have a look:\n  a, tiny" in said) == bool(look)


def test_a_download_is_for_one_assignment(term):
    term.grade(term.pack({f"{s}_{i}_5_x.ipynb": "old" for i, s in enumerate("abc")}))
    before = term.tiny.rows(term.out)
    week2 = {"a_0_6_x.ipynb": "new", "a_0_7_y.ipynb": "other"}
    week2 |= {"b_1_8_y.ipynb": "blank", "c_2_9_y.ipynb": "other"}
    assert "for other or tiny; use" in term.grade(term.pack(week2), status=1)
    said = term.grade(term.pack(week2 | {"d_3_4_y.ipynb": "other"}))
    assert "NOT GRADED: tiny from a; b," in said
    assert term.tiny.rows(term.out) == before
    late = term.grade(term.pack({"a_0_9_x.ipynb": "new"}))
    assert "Replaced earlier work: a, tiny" in late


@pytest.mark.parametrize(
    "name", ["a/answers.txt", "a/report/text", "a/more.ipynb", ATTEMPT(1, ".txt")]
)
def test_what_is_handed_in_beside_belongs_to_the_answer(term, name):
    def total(text, grade="Needs Grading"):
        work = "a/code/x.ipynb" if "/" in name else ATTEMPT(1, "_x.ipynb")
        text = text if "/" in name else RECEIPT(grade, text)
        if name.endswith(".ipynb"):
            text = json.dumps({"cells": [{"cell_type": "markdown", "source": text}]})
        beside = {"b/x.ipynb": "blank"} if "/" in name else {}  # or "a" is the class
        term.grade(term.pack({work: "blank", name: text, **beside}))
        return term.tiny.rows(term.out)["a"]["total"]

    if "/" not in name:
        assert total("There is no student submission text data for this item.") == "7"
    assert total("Signs cancel.") == ""
    term.tiny.mark(term.out, "a", 3)
    assert total("Signs cancel.", grade="10") == "10"
    assert total("I take it back.") == ""


def test_a_receipt_tells_the_user_name_from_the_title(term):
    for user, work in {"kim": "old", "jo_kim": "new"}.items():
        stem = f"PS_1_{user}_attempt_2026-10-02-10-00-00"
        receipt = RECEIPT("", "").replace("(a)", f"({user})")
        term.grade(
            term.pack({f"{stem}_x.ipynb": work, f"{stem}.txt": receipt}, "a.zip")
        )
    assert (term.answer("kim"), term.answer("jo_kim")) == (["old"], ["new"])


def comments(*rows):
    """Return an index.html in the form that squell/bb-scripts reads."""
    return "".join(
        f"<tr bgcolor=#AAAAAA><td colspan=2><font color=white><b>{name}</b></td></tr>"
        "<tr bgcolor=white><td width=80% valign=top>x.ipynb<p style='margin-top:3px;'>"
        f"<b>Comments:</b><br>{text}</td>"
        f"<td valign=top><b>Submitted:</b><br>Oct 2, 2026 {time}</td></tr>"
        for name, time, text in rows
    )


def test_brightspaces_comment_box_belongs_to_the_answer(term):
    name = "{}-9 - Jo O'Neil - Oct 2, 2026 {} PM/x.ipynb".format
    entries = {name(1, "112"): "blank", name(2, "905"): "blank"}

    def totals(text, who="O&#39;Neil, Jo"):
        index = comments((who, "1:12 PM", text), (who, "9:05 PM", "<p></p>"))
        said = term.grade(term.pack(entries | {"index.html": index}))
        return [row["total"] for row in term.tiny.rows(term.out).values()], said

    found, said = totals("<p>Signs cancel.</p>")
    assert found == ["", "7"]  # the namesake has written nothing
    assert "index.html" not in said
    term.tiny.mark(term.out, "Jo O'Neil (1)", 3)
    assert totals("<p>Signs cancel.</p>")[0] == ["10", "7"]
    assert totals("<p>I take it back.</p>")[0] == ["", "7"]
    assert "NOT READ, being in no student's folder: index.html" in totals("Hm", "Al")[1]


def test_moodles_own_worksheet_says_who_was_late(term):
    """The texts are those of col_status in mod/assign/gradingtable.php."""
    sheet = (
        "Identifier,Full name,Status\n"
        "Participant {},A,Submitted for grading - 3 mins 31 secs late -  - \n"
        "Participant {},B,Submitted for grading -  - \n"
        "Participant {},C,No submission - Assignment is overdue by: 2 days 5 hours\n"
    ).format
    name = "{}_assignsubmission_file/x.ipynb".format
    packed = term.pack({name("A_1"): "new", name("B_2"): "new"})
    said = term.grade(packed, "--roster", term.write("own.csv", sheet(1, 2, 3)))
    assert "Late: A, tiny\n" in said
    other = term.write("other.csv", sheet(7, 8, 9))  # of another assignment
    assert "Late:" not in term.grade(packed, "--roster", other)


def test_a_damaged_resubmission_does_not_leave_the_old_score(term):
    term.grade(term.pack({"a_1_5_x.ipynb": "new"}))
    later = term.pack({"a_1_6_x-1.ipynb": "{"}, "later.zip")
    assert "use --assignment" in term.grade(later, status=1)
    assert "No score:\n  a, tiny: unreadable" in term.grade(
        later, "--assignment", "tiny"
    )


def test_moodles_numbers_keep_students_apart_only_within_an_assignment(term):
    name = "{}_assignsubmission_file/x.ipynb".format
    term.grade(term.pack({name("A_1"): "old"}))
    week2 = {name("A_7"): "new", name("B_8"): "other", name("C_9"): "other"}
    term.grade(term.pack(week2), "--assignment", "tiny")
    assert term.answer("A") == ["new"]
    assert "A second A gets" in term.grade(term.pack({name("A_2"): "old"}, "late.zip"))
    assert "A may be A or A (Participant 2)" in term.fill("Name,tiny\nA,")[1]


CANVAS = (
    "Student,ID,SIS Login ID,Section,Quiz (8),Tiny (9),Current Score\r\n"
    "    Points Possible,,,,5.00,100.00,(read only)\r\n"
    '"Doe, Jane",1002,jd2,A,EX,{},"=1+1"\r\n'
    '"Doe, Jane",1001,jd1,A,04.50,{},\r\n'
    '"Li, Bo",1003,bl,A,,,\r\n'
    '"Roe, Al",1004,ar,A,,3,\r\n'
)


def test_from_canvas_and_back(term):
    roster = term.write("roster.csv", CANVAS.format("", ""))
    said = term.grade(term.pack(DOWNLOADS["Canvas"][0]), "--roster", roster)
    assert "Handed in nothing: Roe, Al, tiny\n" in said
    assert "Late: Doe, Jane (1001), tiny" in said
    term.tiny.mark(term.out, "Doe, Jane (1001)", 2.5)
    filled, said = term.fill(CANVAS.format("8", ""))  # from an earlier export
    assert filled.decode() == CANVAS.format("", "9.5")
    assert "Not final, so cleared 8: Doe, Jane (1002)" in said
    assert "no work is known: Li, Bo (1003); Roe, Al (1004)" in said
    assert "tiny is out of 10, the sheet's of 100" in said
    ((name, page),) = term.returned().items()
    assert name == "doejane_LATE_1001_50001_feedback.html"
    assert "9.5 of 10" in page


def worksheet(first, second, grades=("", "")):
    return (
        '\ufeffIdentifier,"Full name","Email address",Grade,"Last modified (grade)"\n'
        f'"Participant {first}","Jane Doe",a@example.edu,{grades[0]},-\n'
        f'"Participant {second}","Jane Doe",b@example.edu,{grades[1]},-\n'
    )


def test_namesakes_on_moodle_stay_two_and_are_never_guessed(term):
    folder = "{}_assignsubmission_file/x.ipynb".format
    week1 = {"Jane Doe_1": "new", "Jane Doe_2": "old", "Bo Li_3": "old"}
    week2 = dict.fromkeys(["Jane Doe_12", "Jane Doe_11", "Bo Li_13"], "other")
    one, two = (
        term.pack({folder(name): work for name, work in week.items()}, f"{i}.zip")
        for i, week in enumerate((week1, week2))
    )
    term.grade(one)
    jane = "Jane Doe (Participant 1)"
    term.tiny.mark(term.out, jane, 2)
    assert term.grade(two).count("NOT GRADED: Jane Doe") == 2
    assert term.totals() == ["Bo Li,3,", f"{jane},,9", "Jane Doe (Participant 2),,"]

    term.grade(one, "--roster", term.write("roster.csv", worksheet(1, 2)))
    term.grade(two, "--roster", term.write("roster.csv", worksheet(12, 11)))
    assert term.totals() == ["Bo Li,3,", f"{jane},3,9", "Jane Doe (Participant 2),3,"]
    assert term.fill(worksheet(1, 2))[0].decode() == worksheet(1, 2, ("9", ""))
    assert term.fill(worksheet(12, 11))[0].decode() == worksheet(12, 11, ("3", "3"))
    assert list(term.returned()) == ["Jane Doe_1_assignsubmission_file/feedback.html"]
    unknown = term.write("sheet.csv", worksheet(21, 22))
    assert "cannot tell" in term.run("export", term.out, "--into", unknown, status=1)
    forced = ("--into", unknown, "--assignment", "tiny", "--column", "Grade")
    assert "for another assignment" in term.run("export", term.out, *forced, status=1)


def test_a_name_that_the_roster_has_twice_is_not_enough(term):
    roster = term.write("roster.csv", "Name,ID\nJane Doe,1\nJane Doe,2\n```\nTotal,")
    first = term.pack({"Jane Doe_7_assignsubmission_file/x.ipynb": "new"})
    for _ in range(2):
        said = term.grade(first, "--roster", roster)
        assert "may be the roster's Jane Doe (1) or Jane Doe (2)" in said
        assert "NOT GRADED" not in said
    second = term.pack({"Jane Doe_8_assignsubmission_file/x.ipynb": "other"})
    assert "NOT GRADED: Jane Doe" in term.grade(second, "--roster", roster)
    assert term.totals() == ["Jane Doe,,"]


@pytest.mark.parametrize("heading", ["SID", "Student number"])
def test_a_namesake_with_another_number_gets_no_marks(term, heading):
    work = {"Jane Doe/x.ipynb": "new", "Bo Li/x.ipynb": "old"}
    first = term.write("roster.csv", "Name,SID\nJane Doe,111\nBo Li,3")
    term.grade(term.pack(work), "--roster", first)
    for student in ("Jane Doe", "Bo Li"):
        term.tiny.mark(term.out, student, 2)
    sheet = f"Name,{heading},tiny\nJane Doe,222,\nBo Li,3,"
    assert term.fill(sheet)[0].decode() == f"{sheet}9"
    week2 = term.pack(dict.fromkeys(work, "other"), "week2.zip")
    said = term.grade(week2, "--roster", term.root / "sheet.csv")
    assert "A second Jane Doe gets a separate row" in said


def test_a_partners_copy_is_no_renamed_folder(term):
    term.grade(
        term.pack({"A/x.ipynb": "new", "A/y.ipynb": "other", "C/x.ipynb": "old"})
    )
    said = term.grade(term.pack({"B/x.ipynb": "new", "C/x.ipynb": "old"}))
    assert "separate row: B has the very notebook of A" in said


def test_a_gradescope_export_may_hold_one_submission(term):
    entries = {
        "e/submission_90001/x.ipynb": "new",
        "e/submission_metadata.yml": METADATA,
    }
    term.grade(term.pack(entries))
    assert list(term.tiny.rows(term.out)) == ["Jane Doe"]


def test_a_sheet_may_know_its_students_by_number_alone(term):
    term.grade(term.pack({"doejane_1001_5_tiny.ipynb": "new"}))
    term.tiny.mark(term.out, "doejane", 0)
    filled, said = term.fill(
        "ID,Week 1\n1001.0,2\n", "--assignment", "tiny", "--column", "Week 1"
    )
    assert filled == b"ID,Week 1\n1001.0,7\n"
    assert "Replaced 2 by 7" in said


def test_marks_follow_a_renamed_folder_but_not_a_copy(term):
    home = term.root / "class"
    work = term.tiny.solved().save(home / "jdoe/tiny.ipynb")
    term.grade(home)
    term.tiny.mark(term.out, "jdoe", 2)
    work.parent.rename(home / "Jane Doe")
    assert "jdoe is now Jane Doe" in term.grade(home)
    assert term.totals() == ["Jane Doe,9"]
    term.tiny.solved().save(term.root / "late/Bo Li/tiny.ipynb")
    assert "Bo Li has the very notebook of Jane Doe" in term.grade(term.root / "late")
    assert term.totals() == ["Bo Li,", "Jane Doe,9"]


@pytest.mark.parametrize(
    ("form", "total", "encoding"),
    [
        ("Autumn term\n\nLast name;First name;tiny;x\nDoe;Jané;{};1,5", "9,5", "utf-8"),
        (
            'Name\tTiny [Total Pts: 10 Score] |7\r\n"Jané Doe"\t"{}"\r\n',
            "9.5",
            "utf-16",
        ),
        ('Wer,note,A tiny assignment\rjané doe,"a\n""b"""{}\r', ",9.5", "utf-8-sig"),
    ],
)
def test_any_sheet_keeps_its_form(term, form, total, encoding):
    term.grade(term.pack({"Jané Doe/tiny.ipynb": "new"}))
    term.tiny.mark(term.out, "Jané Doe", 2.5)
    filled, _ = term.fill(form.format("").encode(encoding))
    assert filled == form.format(total).encode(encoding)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("Name\nJosé".encode("cp1252"), "Save it as CSV UTF-8"),
        (b"Jane Doe,1\nBo Li,2", "no column that identifies"),
        (b"Name,ID\nBo Li,2\nDoe, Jane,1", "row 3"),
        (b'Name,ID\n"Bo Li,2\nJane Doe,1', "row 2"),
    ],
)
def test_a_faulty_sheet_is_refused(term, data, cause):
    with pytest.raises(ValueError, match=cause):
        sheets.Sheet(term.write("sheet.csv", data))


@pytest.mark.parametrize(
    ("person", "sure", "doubts"),
    [
        ({"login": "JD2"}, 1, None),
        ({"name": "Jane Doe"}, None, [0, 1]),
        ({"name": "doejane", "canvas": "2"}, 1, None),
        ({"name": "libo", "canvas": "1"}, 2, None),  # the roster numbers differently
        ({"name": "Li Bo"}, None, None),
        ({"name": "Bo Li", "id": "4"}, None, None),
    ],
)
def test_who_is_who(person, sure, doubts):
    roster = [("Doe, Jane", "1", "jd1"), ("Jane Doe", "2", "jd2"), ("Bo Li", "3", "bl")]
    known = [dict(zip(("name", "id", "user"), row, strict=True)) for row in roster]
    found = people.pair({"x": person}, dict(enumerate(known)))
    assert [each.get("x") for each in found] == [sure, doubts]
