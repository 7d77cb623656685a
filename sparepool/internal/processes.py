"""Starts one of Sparepool's modules in a process of its own, for work that threads cannot share."""

import os
import subprocess
import sys
from typing import Any

# A frozen program has no Python to start.
CAN_START_MODULES = not getattr(sys, "frozen", False)


def start_module(name: str, **options: Any) -> subprocess.Popen[bytes]:
    """Run `python -m name`, without its output. `options` are those of `subprocess.Popen`."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", name],
        stdout=subprocess.DEVNULL,
        # It must find the same packages and plugins, wherever this process found them.
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
        **options,
    )
