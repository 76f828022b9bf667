"""The grader's side of a kernel. This file's text is run there, before any cell.

The instructor's cells have a namespace of their own, so that nothing a student names
can change a test. They look a name up among their own, then among the built-in ones,
and only then among the student's. This guards against accidents, not against tampering.
"""

import builtins
import io
import os
import re
import sys
from contextlib import ExitStack
from types import CodeType, ModuleType
from typing import Any

_ABSENT = object()


class Referee:
    """Runs each top-level statement of a cell in the namespace that it belongs in."""

    def __init__(self, shell: Any, shared: list[str]) -> None:
        self.shell, self.shared = shell, shared
        self.student, self.folder = shell.user_ns, os.getcwd()
        self.module = ModuleType("__main__")
        self.builtins = vars(builtins) | {"print": self.tell}
        self.fallback: dict[str, Any] = {}
        self.own = vars(self.module)
        self.own.update(__builtins__=self.fallback, _oh={})  # IPython's past outputs
        # What the student's names stand for, unless the student has rebound them.
        self.meant = {name: self.student.get(name, _ABSENT) for name in self.builtins}
        self.lent: dict[str, Any] = {}
        self.undo = ExitStack()  # of what was set aside
        self.role, self.visible, self.line = "student", 0, 0
        self.run_code, shell.run_code = shell.run_code, self.run
        # IPython's exit() would end the kernel a moment later, in an innocent cell, and
        # "%matplotlib widget" or "qt" would fail for want of a package or a screen.
        shell.ask_exit = sys.exit
        shell.register_magic_function(lambda line: None, magic_name="matplotlib")

    def expect(self, role: str, visible: int) -> None:
        """Get ready for a "student", "given" or "test" cell with these public lines."""
        self.role, self.visible, self.line = role, visible, 0
        self.undo.close()
        self._catch_up()
        if role != "student":
            os.chdir(self.folder)

    def set_aside(self) -> None:
        """Undo, for one cell, the student's changes to given names and to NumPy."""
        now = {name: self.student.get(name, _ABSENT) for name in self.meant}
        changed = (name for name in now if now[name] is not self.meant[name])
        aside = sorted(n for n in changed if n not in self.shared and n[0] != "_")
        self.undo.callback(self._rebind, {name: now[name] for name in aside})
        self._rebind({name: self.meant[name] for name in aside})
        if (np := sys.modules.get("numpy")) and "raise" in np.geterr().values():
            self.undo.callback(np.seterr, **np.seterr(all="warn", under="ignore"))
            aside.append("np.seterr")
        self._send(aside=", ".join(aside))

    async def run(self, code: CodeType, result: Any = None, **options: Any) -> bool:
        """Run one statement, and tell whether the cell must stop."""
        shell = self.shell
        if self.role == "student":  # what follows a failing line still counts
            await self.run_code(code, result, **options)
            self._catch_up()
            return False
        line = self.line = max(number or 0 for _, _, number in code.co_lines())
        before, usual = dict(self.own), (shell.user_module, shell.user_ns)
        shell.user_module, shell.user_ns = self.module, self.own
        try:
            failed = bool(await self.run_code(code, result, **options))
        finally:
            shell.user_module, shell.user_ns = usual
        if failed:
            frame = result.error_in_exec.__traceback__.tb_next
            self._send(failed_line=frame.tb_lineno if frame else line)
        for name, value in self.own.items() if line <= self.visible else ():
            if value is not before.get(name, _ABSENT):
                self._lend(name, value)
        return failed

    def tell(self, *values: Any, **options: Any) -> None:
        """Print for the instructor's code, and pass on what the marker should see."""
        print(*values, **options)
        options["file"] = text = io.StringIO()
        print(*values, **options)
        if self.line > self.visible or re.search("(?m)^Unique:", text.getvalue()):
            self._send(printed=text.getvalue())

    def _catch_up(self) -> None:
        """Show the instructor's code the student's names as they are now."""
        self.fallback.clear()
        self.fallback.update(self.student | self.builtins)
        self.own.update({n: self.student[n] for n in self.shared if n in self.student})

    def _lend(self, name: str, value: Any) -> None:
        """Show the student a name. A test's variable leaves the student's alone."""
        if self.role == "given":
            self.meant[name] = value
        free = self.student.get(name, _ABSENT) is self.lent.get(name, _ABSENT)
        if self.role == "given" or free or name in self.shared:
            self.student[name] = value
            if name not in self.meant:
                self.lent[name] = value

    def _rebind(self, values: dict[str, Any]) -> None:
        for name, value in values.items():
            self.student[name] = value
            if value is _ABSENT:
                del self.student[name]

    def _send(self, **facts: object) -> None:
        self.shell.display_pub.publish({}, {"referee": facts})
