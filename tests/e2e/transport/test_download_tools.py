"""Real download tools, over a line that breaks."""

import random
import subprocess

import pytest

from support.broken_line import BrokenLine
from support.certificates import start_with_scheme
from support.links import Backend

CONTENT = random.Random(1).randbytes(8 << 20)
CURL = "curl -q --silent --noproxy * --cacert {certificate} --continue-at - -o file {url}"
WGET = "wget --no-config --quiet --no-proxy --no-hsts --ca-certificate {certificate} --tries 1"
ARIA = "aria2c --no-conf --quiet --no-proxy=127.0.0.1 --ca-certificate={certificate} -o file"
TOOLS = {
    "curl": CURL,
    "wget": WGET + " --continue -O file {url}",
    "aria2c": ARIA + " --max-tries=1 --continue {url}",
}


@pytest.fixture(scope="module", params=["http", "https"])
def site(request, new_shared_site):
    return start_with_scheme(new_shared_site(), request.param)


@pytest.fixture(scope="module")
def url(site):
    return Backend(site).permanent(CONTENT, "data.bin")["file_url"]


def run(command, site, url, folder):
    certificate = site.transport.get("certificate", "/etc/ssl/certs/ca-certificates.crt")
    words = command.format(certificate=certificate, url=url).split()
    return subprocess.run(words, cwd=folder, timeout=60).returncode


@pytest.mark.parametrize("tool", TOOLS)
def test_a_broken_download_is_resumed(site, url, tmp_path, tool):
    with BrokenLine(site, break_at=len(CONTENT) * 3 // 4) as line:
        assert run(TOOLS[tool], site, line.reach(url), tmp_path) != 0
        assert run(TOOLS[tool], site, line.reach(url), tmp_path) == 0
        assert (tmp_path / "file").read_bytes() == CONTENT
        # aria2c asks for the whole file first, and drops that connection once it has the size.
        assert tool == "aria2c" or line.carried < len(CONTENT) * 5 // 4


def test_aria2c_downloads_in_parallel_ranges(site, url, tmp_path):
    command = ARIA + " --split=4 --max-connection-per-server=4 --min-split-size=1M {url}"
    assert run(command, site, site.reach(url), tmp_path) == 0
    assert (tmp_path / "file").read_bytes() == CONTENT
