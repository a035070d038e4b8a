"""The real tus-js-client, sending 300 MiB through an nginx that caps bodies at 100 MB."""

import hashlib
import os
import random
import subprocess
from contextlib import closing
from pathlib import Path

from support.certificates import make_certificate
from support.links import UPLOAD, Backend
from support.proxies import Nginx, blocks
from support.services.relay import Relay
from support.uploads import ENDPOINT, MIB

SIZE = 300 * MIB
SCRIPT = Path(__file__).with_suffix(".mjs")


def write_source(path):
    """Returns the SHA-256. The blocks all differ, and compress well in the tests' S3."""
    digest, numbers = hashlib.sha256(), random.Random(0)
    with path.open("wb") as file:
        for _ in range(SIZE // MIB):
            block = numbers.randbytes(1024) * 1024
            digest.update(block)
            file.write(block)
    return digest.hexdigest()


def run_client(url, key, source, certificate, reactions):
    """Returns the lines that the client printed. `reactions` has a call for some of them."""
    command = ["node", SCRIPT, url + ENDPOINT, key, source]
    variables = {**os.environ, "NODE_EXTRA_CA_CERTS": str(certificate)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    lines = []
    with subprocess.Popen(command, env=variables, text=True, bufsize=1, **pipes) as client:
        for line in client.stdout:
            lines.append(line.strip())
            if lines[-1] in reactions:
                reactions.pop(lines[-1])()
            client.stdin.write("\n")
    assert client.returncode == 0 and not reactions, lines
    return lines


def upload_through_nginx(nodes, folder, reactions):
    """nginx sends requests to the nodes in turn. The client's connection is cut at 30%."""
    certificate = make_certificate(folder, "DNS:localhost")
    source, backend = folder / "source", Backend(nodes[0])
    sha256 = write_source(source)
    uncapped = blocks("nginx")[0]
    capped = uncapped.replace("client_max_body_size 0;", "client_max_body_size 100000000;")
    assert capped != uncapped
    upstream = "; server ".join(node.settings["listen"] for node in nodes)
    with closing(Nginx(capped, upstream, certificate)) as proxy:
        with closing(Relay(proxy.origin)) as relay:
            reactions = {"30%": relay.cut, **reactions}
            lines = run_client(relay.url, backend.key, source, certificate, reactions)
    source.unlink()
    assert lines.count("POST 201") == 1 and "HEAD 200" in lines, lines
    upload_id = lines[-1].rsplit("/", 1)[1]
    data = backend.post(UPLOAD, json={"upload_id": upload_id}).expect(200).json["data"]
    assert data["sha256"] == sha256
    assert hashlib.sha256(backend.get(data["file_url"]).expect(200).body).hexdigest() == sha256
