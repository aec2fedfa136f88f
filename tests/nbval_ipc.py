"""A pytest plugin that gives nbval's kernels socket files in place of TCP ports.

Jupyter frees a port before the kernel binds it. A kernel beside it may take the port meanwhile,
and then the first one never answers.
"""

import tempfile
from functools import partial

import nbval.kernel
from jupyter_client import KernelManager


def pytest_configure(config):
    folder = tempfile.TemporaryDirectory(prefix="crm-")
    config.add_cleanup(folder.cleanup)
    nbval.kernel.KernelManager = partial(KernelManager, transport="ipc", ip=f"{folder.name}/ipc")
