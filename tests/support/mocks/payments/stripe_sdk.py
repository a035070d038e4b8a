"""Stripe's official SDK for Node.js, in one process that serves all the tests."""

import atexit
import json
import subprocess
from functools import cache
from pathlib import Path
from threading import Lock

LOCK = Lock()


class SdkError(Exception):
    pass


@cache
def process():
    command = ["node", Path(__file__).with_suffix(".mjs")]
    node = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
    atexit.register(node.communicate)
    return node


def run(command, **options):
    with LOCK:
        print(json.dumps({"command": command, **options}), file=process().stdin, flush=True)
        line = process().stdout.readline()
    assert line, "Stripe's SDK did not start; run `make node_modules`"
    answer = json.loads(line)
    if "error" in answer:
        raise SdkError(answer["error"])
    return answer["result"]


def signature(payload, secret, timestamp):
    """The value of the header Stripe-Signature."""
    return run("sign", payload=payload, secret=secret, timestamp=int(timestamp))


def call(stripe, method, *parameters):
    """Has the SDK call a mock. `method` is as in JavaScript, such as "refunds.create"."""
    port = stripe.server_address[1]
    return run("call", key=stripe.secret_key, port=port, method=method, parameters=parameters)
