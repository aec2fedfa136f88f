"""Import the large libraries once, in a process that runs no notebook, and fork kernels from it.

That process runs this file as a script. It imports `crm_core` only for `reproduce`, so any other
kernel reads the package afresh. A notebook that could tell the difference gets a kernel that starts
as usual.
"""

import builtins
import contextlib
import gc
import importlib
import json
import os
import pkgutil
import re
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import psutil

CAN_FORK = sys.platform == "linux"  # On macOS, system libraries do not survive a fork.
_LIBRARIES = """
    ipykernel.kernelapp ipykernel.debugger ipykernel.ipkernel IPython.core.pylabtools
    numpy.random scipy.optimize pandas tqdm
    matplotlib.pyplot matplotlib.backends.backend_agg matplotlib.backends.backend_pdf
"""
_INLINE = "module://matplotlib_inline.backend_inline"  # A kernel sets it too, but too late.
_PREPARES_IMPORTS = re.compile(
    r"environ\b|putenv|dotenv|chdir|sys\.(path|modules)|^\s*[%!](env|set_env|cd|pip|conda)\b", re.M
)


# One thread keeps parallel runs from competing, and makes results the same for any number of jobs.
BLAS_THREADS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def may_fork(code: str, cwd: Path) -> bool:
    """False if this code, or a script in `cwd` that it names, may change what an import does."""
    scripts = [path for path in cwd.glob("*.py") if path.stem in code and path.is_file()]
    texts = [code, *(path.read_text("utf-8", "replace") for path in scripts)]
    return not any(map(_PREPARES_IMPORTS.search, texts))


class _Fork(psutil.Process):
    """What Jupyter needs of a `Popen`."""

    stdin = stdout = stderr = None

    def poll(self) -> int | None:
        with contextlib.suppress(psutil.Error):
            if self.is_running() and self.status() != psutil.STATUS_ZOMBIE:
                return None
        return 0

    def wait(self, timeout: float | None = None) -> int:
        return 0  # Jupyter asks only once `poll` has seen the end.

    def send_signal(self, sig: int) -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            super().send_signal(sig)


class ForkServer:
    """The process to fork from. Unless it has been started, the first request starts it."""

    def __init__(self, *further_modules: str) -> None:
        self._further_modules = further_modules
        self._process: Any = None
        self._turn = threading.Lock()

    def start(self, cwd: str, env: dict[str, str]) -> None:
        """Begin to import the libraries, in that folder and environment. This does not wait."""
        self._process = self._process or subprocess.Popen(
            [sys.executable, __file__, *self._further_modules],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            cwd=cwd,
            env=env | {"MPLBACKEND": env.get("MPLBACKEND") or _INLINE},
            start_new_session=True,
        )

    def fork(self, arguments: list[str], cwd: str, env: dict[str, str]) -> _Fork | None:
        """A new kernel, or None if the server has ended or declines."""
        with self._turn, contextlib.suppress(OSError, ValueError, psutil.Error):
            self.start(cwd, env)
            self._process.stdin.write(f" {json.dumps([arguments, cwd, env])}\n".encode())
            return _Fork(int(self._process.stdout.readline()))
        return None

    def close(self) -> None:
        """End the server. A kernel that is left ends when it sees that its parent has gone."""
        if self._process is not None:
            with self._process:
                self._process.kill()


def start_server(server: ForkServer, cwd: Path, env: Mapping[str, str]) -> None:
    """Let it import while its caller goes on. Its kernels will inherit this environment."""
    if CAN_FORK:
        server.start(str(cwd), {**env, **dict.fromkeys(BLAS_THREADS, "1")})


def early_server() -> ForkServer:
    """A server for the project's own notebooks."""
    server = ForkServer("crm_core.notebook", "crm_core.experiments.tables")
    start_server(server, Path(__file__).parent, os.environ)
    return server


def _import_libraries() -> None:
    """Import them as a notebook's first cell would."""
    # pandas chooses how many columns to show when it is imported, by whether it finds a kernel.
    vars(builtins)["get_ipython"] = lambda: SimpleNamespace(kernel=None)
    gc.disable()
    sys.modules["debugpy"] = None  # type: ignore[assignment]  # Nobody debugs these kernels.
    for name in [*_LIBRARIES.split(), *sys.argv[1:]]:
        importlib.import_module(name)
    sys.modules["matplotlib.mathtext"].MathTextParser("path").parse("$x$")  # Builds its grammar.
    gc.freeze()  # Collections would visit, and so copy, all that the kernels share.
    gc.enable()
    del vars(builtins)["get_ipython"], sys.modules["debugpy"]


def _hides_a_library(folder: str) -> bool:
    """Whether a fresh kernel would find a module in `folder` in place of one that is loaded."""
    return any(module.name in sys.modules for module in pkgutil.iter_modules([folder]))


def _fork_and_read() -> str:
    """Fork for each request, and return it in the child. The server returns nothing, at its end.

    Only the child reads a request, or a later kernel could find another's folder in its memory.
    """
    while os.read(0, 1):  # The space that announces a request.
        waiting, reading = os.pipe()
        is_child = not os.fork()
        request = sys.stdin.readline() if is_child else ""
        os.close(reading)
        os.read(waiting, 1)  # This returns once the child has closed its end too.
        os.close(waiting)
        if is_child:
            return request
    return ""


def _serve() -> None:
    """Answer each request with the id of a child, which goes on to be a kernel."""
    if not sys.flags.safe_path:
        del sys.path[0]  # This folder's modules are not for notebooks to find.
    os.environ["JPY_PARENT_PID"] = str(os.getpid())
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    _import_libraries()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # The system then reaps the children.
    request = _fork_and_read()
    if not request:
        return
    arguments, cwd, env = json.loads(request)
    if _hides_a_library(cwd):
        print("declined", file=answers, flush=True)
        os._exit(0)
    os.setsid()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with answers:
        print(os.getpid(), file=answers)
    os.chdir(cwd)
    os.environ.update(env | {"JPY_PARENT_PID": str(os.getppid())})
    tempfile.tempdir = None  # It is chosen once, and the environment may now name another.
    sys.modules["numpy.random"].seed()  # Or all kernels would draw the same numbers.
    # The rest is what `python -m` does.
    if not sys.flags.safe_path:
        sys.path.insert(0, str(Path.cwd()))
    sys.argv = arguments
    runpy.run_module(arguments[0], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _serve()
