"""Turn a cell's Markdown into HTML that needs no script and no network."""

import re
from contextlib import suppress
from html import escape
from typing import Any
from xml.etree.ElementTree import tostring

from latex2mathml.converter import convert_to_element
from mistune import HTMLRenderer
from nbconvert.filters.markdown_mistune import MarkdownWithMath

from berkjones.course import pictures


def render(text: str, attachments: pictures.Attachments) -> str:
    """Render Markdown as Jupyter does, but show any HTML in it as text."""
    renderer = _Renderer(escape=True)
    renderer.attachments = attachments
    try:
        return str(MarkdownWithMath(renderer=renderer).render(text))
    except Exception:  # no text of one student may cost the class its feedback
        return f"<pre>{escape(text)}</pre>"


class _Renderer(HTMLRenderer):
    attachments: pictures.Attachments

    def heading(self, text: str, level: int, **attrs: Any) -> str:
        return super().heading(text, min(level + 1, 6))

    def image(self, text: str, url: str, title: str | None = None) -> str:
        for kind, data in pictures.of(pictures.at(url, self.attachments, {})).items():
            return f'<img src="data:{kind};base64,{data}" alt="{escape(text)}">'
        return f"[picture: {escape(url[:100])}]"

    def inline_math(self, body: str, display: str = "inline") -> str:
        """Return MathML, or the TeX if it is faulty or asks for a link or a style."""
        tex = body.replace("{aligned}", "{align*}")
        with suppress(Exception):
            root = convert_to_element(tex, display=display)
            if not any({"href", "style"} & {*each.attrib} for each in root.iter()):
                # The library's own serializer would turn text back into tags.
                text = tostring(root, encoding="unicode").replace("&amp;#x", "&#x")
                return re.sub("<mi>(?=[a-z]{2})", '<mi class="name">', text)  # log n
        return f"<code>{escape(body)}</code>"

    def block_math(self, body: str) -> str:
        return self.inline_math(body, "block")

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(f"\\begin{{{name}}}{body}\\end{{{name}}}")
