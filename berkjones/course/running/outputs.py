"""Keep what one cell shows, within limits and in forms that can run no script."""

# mypy: allow-untyped-calls

from typing import Any

from nbclient import NotebookClient
from nbformat import NotebookNode
from nbformat.v4 import new_output

from berkjones.course import pictures

MAX_OUTPUTS = 1000  # kept of one cell
MAX_TEXT = 20_000  # characters kept of one cell's output
MAX_PICTURES = 2_000_000  # characters, in base 64, kept of one cell's pictures
STOPPED = "CellStopped"  # the name of the errors that the grader itself adds


class Recorder(NotebookClient):
    """A client that no flood can fill, and that hears what the referee says."""

    def output(self, outs: list[NotebookNode], msg: Any, name: Any, index: int) -> Any:
        """Take one message of the kernel's."""
        content, room = msg["content"], len(outs) < MAX_OUTPUTS
        runs_on = outs and "text" in outs[-1] and not self.clear_before_next_output
        if facts := (content.get("metadata") or {}).get("referee"):
            heard = self.nb.cells[index].metadata
            printed = heard.get("printed", "") + facts.get("printed", "")
            heard.update(facts, printed=printed[:MAX_TEXT])
        elif "text" in content and runs_on:
            outs[-1].text = (outs[-1].text + content["text"])[: MAX_TEXT + 1]
        else:
            del outs[MAX_OUTPUTS:]  # the last one may be an error or partial credit
            super().output(outs, msg, name if room else None, index)


def tidy(outputs: list[NotebookNode]) -> bool:
    """Make the outputs safe and small, and tell whether that took a cut."""
    letters = pixels = 0

    def ration(text: object) -> str:
        nonlocal letters
        room, letters = max(100, MAX_TEXT - letters), letters + len(str(text))
        return str(text) if len(str(text)) <= room else f"{str(text)[:room]}\n[cut]\n"

    for output in outputs:
        if "text" in output:  # nbgrader fails a test for any text on stderr
            output.update(name="stdout", text=ration(output.text))
        elif "traceback" in output:
            trace = "\n".join(output.traceback)[-MAX_TEXT:]
            output.update(evalue=output.evalue[:2000], traceback=[trace])
        else:
            bundle, data = output.data, {}
            for kind, code in pictures.of(bundle).items():
                pixels += len(code)
                # nbgrader's page would leave the other kinds out or, if SVG, run them.
                if kind not in ("image/png", "image/jpeg"):
                    kind, code = "text/markdown", f"![Plot](data:{kind};base64,{code})"
                data = {kind: code} if pixels <= MAX_PICTURES else {}
            if prose := bundle.get("text/markdown") or bundle.get("text/latex"):
                data.setdefault("text/markdown", pictures.inert(ration(prose)))
            text = str(bundle.get("text/plain") or "[output]")
            text = bundle.get("text/html", text) if "HTML object>" in text else text
            output.update(data=data | {"text/plain": ration(text)}, metadata={})
    return letters > MAX_TEXT or pixels > MAX_PICTURES or len(outputs) > MAX_OUTPUTS


def stopped(cause: str) -> Any:
    """Return an error of the grader's own."""
    text = f"This cell {cause}."
    return new_output("error", ename=STOPPED, evalue=text, traceback=[text])
