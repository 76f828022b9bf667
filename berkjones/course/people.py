"""Tell when two descriptions are of one student, and when that is in doubt."""

import re
import unicodedata
from collections import Counter
from functools import cache
from itertools import product
from typing import Any

# What is known of a student, by kind: "name", "email", "login", "canvas", "folder", ...
Person = dict[str, str]
Group = dict[Any, Person]


@cache
def plain(text: str) -> str:
    """Keep only letters and digits, without case and accents."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text).casefold())


def describe(person: Person) -> str:
    """Return a name with the identifier that tells namesakes apart."""
    name, *ids = dict.fromkeys([title(person), *person.values()])
    return f"{name} ({ids[0]})" if ids else name


def title(person: Person) -> str:
    """Return what to call a student."""
    return person.get("name") or next(iter(person.values()))


def pair(left: Group, right: Group) -> tuple[dict[Any, Any], dict[Any, list[Any]]]:
    """Return the sure matches, one to one, and the candidates of those in doubt."""
    equal = {(a, b): _equal(left[a], right[b]) for a, b in product(left, right)}
    # Two headings that agree for one student are one kind of identifier for all.
    kinds = {kind for found in equal.values() for kind in found}
    links = [(_likeness(left[a], right[b], equal[a, b], kinds), a, b) for a, b in equal]
    sure: dict[Any, Any] = {}
    doubts: dict[Any, list[Any]] = {}
    for level in (3, 2, 1):
        settled, taken = {*sure, *doubts}, set(sure.values())
        found = ((a, b) for likeness, a, b in links if likeness == level)
        now = [(a, b) for a, b in found if a not in settled and b not in taken]
        lefts, rights = Counter(a for a, _ in now), Counter(b for _, b in now)
        for a, b in now:
            if lefts[a] == rights[b] == 1:
                sure[a] = b
            else:
                doubts.setdefault(a, []).append(b)
    return sure, doubts


def _equal(a: Person, b: Person) -> set[tuple[str, str]]:
    """Return the pairs of headings under which the two have one identifier."""
    names = a.get("name", ""), b.get("name", "")
    strangers = not same_name(*names) and all(n and not n.isdigit() for n in names)
    return {
        (k, m)
        for (k, x), (m, y) in product(a.items(), b.items())
        if (x == y if k == m == "folder" else x.casefold() == y.casefold())
        and ("name" not in (k, m) or not {k, m} <= {"name", "folder"})
        # Two lists may well number their students differently.
        and not (strangers and x.isdigit() and not k == m in ("canvas", "brightspace"))
    }


def _likeness(a: Person, b: Person, equal: set[Any], kinds: set[Any]) -> int:
    """Return 3 for one identifier, 2 for one under two headings, 1 for one name."""
    ids = set(product(*(person.keys() - {"name", "folder"} for person in (a, b))))
    if any(k == m for k, m in equal & ids):
        return 3
    if any(k == m for k, m in ids) or ids & kinds and not ids & equal:
        return 0  # they have different identifiers of one kind
    if equal or "folder" in a and "folder" in b:
        return 3 if ("folder", "folder") in equal else 2 * bool(equal)
    return int(same_name(a.get("name", ""), b.get("name", "")))


def same_name(a: str, b: str) -> bool:
    """Match "Jane Doe", "Doe, Jane" and Canvas's "doejane", but not "Doe Jane"."""
    (whole_a, turned_a), (whole_b, turned_b) = _spellings(a), _spellings(b)
    slug = " " not in a and whole_a in turned_b or " " not in b and whole_b in turned_a
    return bool(whole_a and whole_b) and (whole_a == whole_b or slug)


@cache
def _spellings(name: str) -> tuple[str, set[str]]:
    words = " ".join(reversed(name.split(",", 1))).split()
    turned = {plain("".join(words[i:] + words[:i])) for i in range(len(words))}
    return plain("".join(words)), turned
