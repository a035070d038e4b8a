"""Midtrans's official SDK for Node.js, pointed at the mock."""

import json
import subprocess
from pathlib import Path

SCRIPT = Path(__file__).with_suffix(".mjs")


def call_sdk(provider, *calls, key=None):
    """Each call is a method's name and its arguments. A refused one gives {"failed": status}."""
    command = ["node", SCRIPT, provider.url, key or provider.server_key, json.dumps(calls)]
    finished = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert finished.returncode == 0, finished.stderr
    return json.loads(finished.stdout)
