"""One Python kernel, held to limits on time and memory."""

# mypy: allow-untyped-calls

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from subprocess import DEVNULL
from threading import Event, Thread
from typing import Any

import psutil
from jupyter_client import kernelspec, manager
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell, new_notebook

from berkjones.course.running import sandbox
from berkjones.course.running.outputs import Recorder

_GRACE = 3.0  # seconds for an interrupted cell to stop


@dataclass(frozen=True)
class Limits:
    """What one submission may use."""

    seconds: float  # for each cell, by the clock
    megabytes: int  # resident, for the kernel and its child processes together
    walls: tuple[str, ...] = field(default=(), repr=False)  # the sandbox's command
    cancel: Event = field(default_factory=Event, repr=False)  # ends every kernel


class Kernel(Recorder):
    """A kernel of the running Python, whatever kernel the notebook names.

    In the sandbox it can write only to its ``home`` folder.
    """

    def __init__(self, home: Path, limits: Limits) -> None:
        self.manager: Any = manager.KernelManager(
            client_class="jupyter_client.asynchronous.AsyncKernelClient",
            kernel_spec_manager=kernelspec.KernelSpecManager(kernel_dirs=[]),
            connection_file=str(home / "kernel.json"),
        )
        if os.name == "posix":
            # Unlike TCP ports, these cannot be taken by a kernel starting alongside.
            self.manager.transport, self.manager.ip = "ipc", str(home / "k")
        if limits.walls and (spec := self.manager.kernel_spec):
            own = ("--bind", str(home), str(home), "--remount-ro", "/")
            spec.argv = [*limits.walls, *own, sys.executable, *spec.argv[1:]]
            spec.interrupt_mode = "message"  # a signal would end the sandbox itself
        super().__init__(new_notebook(), self.manager, startup_timeout=120)
        self.iopub_timeout, self.record_timing = int(limits.seconds) + 1, False
        self.widget_registry = {}  # answering an output widget can hang the kernel
        self.allow_errors, self.on_cell_executed = True, _take_reply
        self.home, self.limits, self.deadline = home, limits, float("inf")
        self.fault, self.over = "", Event()

    @contextmanager
    def started(self, folder: Path) -> Iterator[None]:
        """Work in this folder, and at the end stop every process that was started."""
        env, guard = sandbox.environment(self.home), Thread(target=self._guard)
        self.start_new_kernel(cwd=folder, env=env, stdout=DEVNULL, stderr=DEVNULL)
        try:
            client: Any = self.start_new_kernel_client()
        except RuntimeError as error:
            raise OSError(f"the Python kernel did not start: {error}") from error
        client.iopub_channel.socket.rcvhwm = 0  # or a flood would drop messages
        guard.start()
        try:
            yield
        finally:
            self.over.set()
            guard.join()
            client.stop_channels()
            self.manager.shutdown_kernel(now=True)  # on POSIX, the whole process group

    def run(self, code: str, numbered: bool = False) -> Any:
        """Return the executed cell, with what the referee said in its metadata.

        It also says whether it ``failed``, and its ``fault``: "timeout", "memory",
        "crash" or none. After a fault, ``over`` tells whether the kernel has ended.
        """
        self.nb.cells = [cell := new_code_cell(code)]
        self.reset_execution_trackers()
        self.deadline = time.monotonic() + self.limits.seconds
        self.fault, cell.failed = "", bool(code.strip())
        try:
            self.execute_cell(cell, 0, store_history=numbered)
        except DeadKernelError:
            self.fault = self.fault or "crash"
            self.over.set()
        if self.limits.cancel.is_set():
            raise KeyboardInterrupt
        cell.fault = self.fault
        return cell

    def _guard(self) -> None:
        """Interrupt a cell that is late. End the kernel if that or anything fails."""
        kernel = psutil.Process(self.manager.provisioner.pid)
        family, going = {kernel}, True
        while going:
            going = not self.over.wait(0.1) and not self.limits.cancel.is_set()
            with suppress(psutil.Error):  # and remember those that detach themselves
                family.update(kernel.children(recursive=True))
            family = set(filter(psutil.Process.is_running, family))
            with suppress(psutil.Error):
                used = sum(process.memory_info().rss for process in family)
                if used > self.limits.megabytes * 2**20:
                    self.fault, going = "memory", False
            if time.monotonic() > self.deadline and going and not self.fault:
                self.fault = "timeout"
                self.manager.interrupt_kernel()
            going &= time.monotonic() < self.deadline + _GRACE
        self.over.set()
        for process in family:
            with suppress(psutil.Error):
                process.kill()


def _take_reply(cell: Any, cell_index: int, execute_reply: Any) -> None:
    cell.failed = execute_reply["content"]["status"] != "ok"
