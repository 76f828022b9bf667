"""Students' pictures and Markdown, in forms that a marking page can show safely.

Every picture is shown by an ``img`` element, in which even an SVG runs no script.
"""

import base64
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote, unquote

Attachments = dict[str, dict[str, str]]
MAX_MEGABYTES = 20
MAX_PHOTOS = 20
_KINDS = {f".{kind}": f"image/{kind}" for kind in ("png", "jpeg", "gif", "webp")}
_KINDS |= {".jpg": "image/jpeg", ".svg": "image/svg+xml"}
_ELEMENT = r"""(?i)<img\b[^>]*?\bsrc *= *(?:"([^"]*)"|'([^']*)'|([^\s>]+))[^>]*>"""
# The start of an inline picture or of a picture's reference, and then the address.
_ADDRESS = (
    r"(?m)(!\[[^\]]*\]\(|^ *\[[^\]]+\]: *(?=<?(?:attachment|data):))"
    r'<?((?:[^()\n>"]|\([^()\n]*\))*+)>?'
)


def of(bundle: Any) -> dict[str, str]:
    """Return the first picture of a MIME bundle, in base 64, or nothing."""
    for kind in _KINDS.values() if isinstance(bundle, dict) else ():
        value = bundle.get(kind)
        text = "".join(map(str, value)) if isinstance(value, list | str) else ""
        if "svg" in kind and "<" in text:
            text = base64.b64encode(text.encode(errors="replace")).decode()
        if re.fullmatch(r"[A-Za-z0-9+/]+={0,2}", data := "".join(text.split())):
            return {kind: data}
    return {}


def at(address: str, attached: Attachments, beside: dict[str, Path]) -> Any:
    """Return the bundle of a pasted picture, a ``data:`` address or a file, if any."""
    name = address.removeprefix("attachment:").removeprefix("./")
    found = dict(re.findall(r"^data:([\w/+]+);base64,(.*)", address, re.DOTALL))
    path = beside.get(unquote(name), Path())
    kind = _KINDS.get(path.suffix.lower())
    if kind and path.stat().st_size <= MAX_MEGABYTES * 2**20:
        found[kind] = base64.b64encode(path.read_bytes()).decode()
    return attached.get(name) or attached.get(unquote(name)) or of(found)


def embed(
    text: str, attached: Attachments, beside: dict[str, Path]
) -> tuple[str, Attachments, list[str]]:
    """Return Markdown that is safe to render, its pictures, and those it has lost."""
    shown: Attachments = {}
    lost = []

    def relink(match: re.Match[str]) -> str:
        if not (picture := at(match[2].strip(), attached, beside)):
            lost.append(match[2].strip().removeprefix("attachment:"))
            return f"{match[1]}lost-picture"  # or the page would not open at all
        shown[name := f"picture-{len(shown) + 1}"] = picture
        return f"{match[1]}attachment:{name}" + " " * match[2].endswith(" ")

    text = re.sub(_ADDRESS, relink, re.sub(_ELEMENT, r"![](\1\2\3)", text))
    return inert(re.sub(r"attachment:(?!picture-\d)", "attachment-", text)), shown, lost


def gallery(text: str, beside: dict[str, Path]) -> str:
    """Return Markdown that shows the pictures handed in which the text does not."""
    links = [
        f"![Handed in beside the notebook]({quote(name, errors='replace')})"
        for name in sorted(beside)
        if Path(name).suffix.lower() in _KINDS and not name.startswith("../")
        if not re.search(rf"""[("'/=]{re.escape(name)}""", unquote(text))
    ]
    return "\n\n".join(links[:MAX_PHOTOS])


def inert(text: str) -> str:
    """Disarm HTML in Markdown. A space after "<" ends every tag, and no formula."""
    return re.sub(r"<(?=[A-Za-z/!?])", "< ", text)
