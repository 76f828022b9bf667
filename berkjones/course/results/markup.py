"""Turn a cell's Markdown into HTML that needs no script and no network."""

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
        try:
            root = convert_to_element(body.replace("{aligned}", "{align*}"))
            root.set("display", display)
        except Exception:
            root = None
        if root is None or any({"href", "style"} & {*e.attrib} for e in root.iter()):
            return f"<code>{escape(body)}</code>"
        # The library's own serializer would turn text back into tags.
        return tostring(root, encoding="unicode").replace("&amp;#x", "&#x")

    def block_math(self, body: str) -> str:
        return self.inline_math(body, "block")

    def latex_environment(self, name: str, body: str) -> str:
        return self.block_math(f"\\begin{{{name}}}{body}\\end{{{name}}}")
