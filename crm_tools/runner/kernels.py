"""Kernels on this very interpreter, with one BLAS thread each, that can be ended from outside."""

import asyncio
import contextlib
import os
import signal
import subprocess
import sys
import threading
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psutil
from jupyter_client.asynchronous.client import AsyncKernelClient
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_client.provisioning.local_provisioner import LocalProvisioner
from jupyter_client.win_interrupt import send_interrupt

from crm_tools.runner.forks import BLAS_THREADS, CAN_FORK, ForkServer

POSIX = os.name == "posix"
INTERRUPTED = "interrupted"
"""Why a kernel is killed when the whole command ends."""
LONGEST_SCRATCH = 89
"""The most bytes in the path of a folder that can hold a kernel's socket files."""

# On Windows, ZeroMQ reports a workaround of its own that the user can do nothing about.
warnings.filterwarnings("ignore", "Proactor event loop", RuntimeWarning)


@dataclass(frozen=True)
class Launch:
    """A kernel's environment, and the module that starts it, with that module's arguments."""

    env: Mapping[str, str] = field(default_factory=lambda: os.environ)
    module: Sequence[str] = ("ipykernel_launcher",)


class _Forking(LocalProvisioner):
    """Starts a kernel as a fork, or else in Jupyter's usual way."""

    server: ForkServer

    async def launch_kernel(self, cmd: list[str], **kwargs: Any) -> Any:
        cwd = Path(kwargs.get("cwd") or ".").absolute()
        fork: Any = self.server.fork(cmd[2:], str(cwd), kwargs["env"])  # Without "python -m".
        if fork is None:
            return await super().launch_kernel(cmd, **kwargs)
        self.process, self.pid, self.pgid = fork, fork.pid, fork.pid
        return self.connection_info

    async def kill(self, restart: bool = False) -> None:
        """Wait briefly for the end, since Jupyter looks for it only every 100 ms."""
        await super().kill(restart)
        for _ in range(50):
            if await self.poll() is not None:
                return
            await asyncio.sleep(0.002)


class _Client(AsyncKernelClient):
    def start_channels(self, *args: Any, **kwargs: Any) -> None:
        self.context.rcvhwm = 0  # No limit on the queue: a full one drops output in silence.
        self.context.reconnect_ivl = 10  # In ms. A kernel opens its sockets after the first try.
        super().start_channels(*args, **kwargs)

    async def wait_for_ready(self, timeout: float | None = None) -> None:
        """Jupyter's own wait, with a tenth of its pause for messages that nbclient ignores."""
        channel: Any = self.iopub_channel
        get = channel.get_msg
        channel.get_msg = lambda timeout: get(timeout / 10)
        try:
            await super().wait_for_ready(timeout)
        finally:
            del channel.get_msg


class Kernel:
    """The kernel of one run. Any thread may call `kill`, before or after it has started."""

    def __init__(self, server: ForkServer | None = None) -> None:
        self.killed_because, self._server = "", server
        self._process: Any = None
        self._lock = threading.Lock()

    def manager_class(
        self, scratch: Path, may_fork: bool = True, launch: Launch | None = None
    ) -> type[AsyncKernelManager]:
        """A kernel manager for papermill that keeps its files in `scratch`."""
        owner = self
        launch = launch or Launch()
        env = dict(launch.env)
        spec = KernelSpec(
            argv=[sys.executable, "-m", *launch.module, "-f", "{connection_file}"],
            language="python",
            env=dict.fromkeys(BLAS_THREADS, "1") | {"IPYTHONDIR": str(scratch)},
        )

        class Manager(AsyncKernelManager):
            kernel_spec = spec

            async def start_kernel(self, **kwargs: Any) -> None:  # type: ignore[override]
                self.client_factory = _Client
                self.connection_file = str(scratch / "connection.json")
                # Socket files cannot collide as ports can, but their paths must be short.
                if POSIX and len(os.fsencode(scratch)) <= LONGEST_SCRATCH:
                    self.transport, self.ip, self.cache_ports = "ipc", str(scratch / "ipc"), False
                if owner._server and CAN_FORK and may_fork:
                    self.provisioner = forking = _Forking(kernel_spec=spec, parent=self)
                    forking.server = owner._server
                # Cells' output goes into the notebook. What is left is the kernel's own chatter.
                quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
                await super().start_kernel(**(kwargs | quiet | {"env": env}))
                owner._started(getattr(self.provisioner, "process", None))

        return Manager

    def _started(self, process: Any) -> None:
        with self._lock:
            self._process = process
        if self.killed_because:
            self.kill(self.killed_because)

    def interrupt(self) -> None:
        """Raise `KeyboardInterrupt` in the running cell."""
        if POSIX:
            self._process.send_signal(signal.SIGINT)
        else:
            send_interrupt(self._process.win32_interrupt_event)

    def kill(self, reason: str) -> None:
        """End the kernel, and the processes that it started, at once."""
        with self._lock:
            self.killed_because = self.killed_because or reason
            if self._process is not None and self._process.poll() is None:
                with contextlib.suppress(ProcessLookupError, psutil.Error):
                    if POSIX:
                        os.killpg(self._process.pid, signal.SIGKILL)
                    else:
                        _kill_tree(psutil.Process(self._process.pid))


def _kill_tree(root: psutil.Process) -> None:
    """Windows has no process groups, and there a venv's python.exe only starts the real one."""
    for process in [root, *root.children(recursive=True)]:
        with contextlib.suppress(psutil.Error):
            process.kill()
