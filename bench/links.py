"""One permanent link of each size, by each kind of connection, and the memory that they take."""

import json
import os
import resource
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from urllib.parse import urlsplit

from .client import REFERER, Reply, Sample, connect, download, make_sample, require_refusal
from .load import SETTLE_SECONDS, WARM_UP_SECONDS, Contender, Round, measure, race, run_wrk
from .nginx import start_nginx
from .postern import Postern, start_postern
from .process import output_of, peak_bytes, resident_bytes
from .report import (
    BYTE_RATE,
    BYTES_PER_MACHINE,
    RATE,
    RATE_PER_CPU,
    Comparison,
    Footprint,
    Reading,
    Result,
    milliseconds,
)
from .run import GIB, KIB, MIB, Run, require

LARGE_FILE_TARGETS = {BYTE_RATE: 1.0, BYTES_PER_MACHINE: 1.1}
IDLE_COUNT = 10_000
# nginx cannot be told to leave out Server and Connection.
UNCOMPARED_HEADERS = {"Connection", "Date", "Server"}


def warm_link(run: Run, postern: Postern, sample: Sample) -> Contender:
    """A permanent link that has been under load, for measuring beside other work."""
    link = postern.put(sample)
    size = download(link.url, sample).wire_size
    links = Contender("Postern", postern.pid, link.url, size, lambda: postern.access_count(link))
    time.sleep(SETTLE_SECONDS)  # For the count of that download.
    measure(run, links, WARM_UP_SECONDS)
    return links


def require_same_headers(ours: Reply, theirs: Reply) -> None:
    differences = ours.headers.items() ^ theirs.headers.items()
    names = sorted({name for name, _ in differences} - UNCOMPARED_HEADERS)
    require(not names, f"the servers differ in the headers {', '.join(names)}")


def require_gate(url: str) -> None:
    """Both servers' URLs end in their secret, so a changed ending must be refused."""
    require_refusal(url, "https://stranger.example/")
    require_refusal(url[:-8] + "A" * 8, REFERER)


def race_link(
    run: Run, size: int, headers: dict[str, str] | None = None
) -> tuple[list[Round], list[Round]]:
    """The rounds of Postern and of nginx on one permanent link with a referer check."""
    sample = make_sample(run.folder, size)
    headers = headers or {}
    with start_postern(run) as postern:
        link = postern.put(sample)
        ours = download(link.url, sample, headers)
        with start_nginx(run, link.stored_file, ours.headers) as nginx:
            theirs = download(nginx.url, sample, headers)
            require_same_headers(ours, theirs)
            require_gate(link.url)
            require_gate(nginx.url)
            postern_rounds, nginx_rounds = race(
                run,
                Contender(
                    "Postern",
                    postern.pid,
                    link.url,
                    ours.wire_size,
                    deliveries=lambda: postern.access_count(link),
                    headers=headers,
                ),
                Contender("nginx", nginx.pid, nginx.url, theirs.wire_size, headers=headers),
            )
    return postern_rounds, nginx_rounds


def with_tls(run: Run) -> Run:
    certificate = run.folder / "site.pem"
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=bench"
    output_of([*command.split(), "-out", str(certificate), "-keyout", str(certificate)])
    return replace(run, certificate=certificate)


def small(run: Run) -> list[Result]:
    targets = {RATE: 1.4, RATE_PER_CPU: 1.6}
    return [Comparison("Permanent link, 4 KiB", *race_link(run, 4 * KIB), targets)]


def medium(run: Run) -> list[Result]:
    return [Comparison("Permanent link, 1 MiB", *race_link(run, MIB), LARGE_FILE_TARGETS)]


def large(run: Run) -> list[Result]:
    return [Comparison("Permanent link, 1 GiB", *race_link(run, GIB), LARGE_FILE_TARGETS)]


def small_tls(run: Run) -> list[Result]:
    return [Comparison("4 KiB over TLS 1.3", *race_link(with_tls(run), 4 * KIB), {RATE: 1.0})]


def medium_tls(run: Run) -> list[Result]:
    return [Comparison("1 MiB over TLS 1.3", *race_link(with_tls(run), MIB), {BYTE_RATE: 1.0})]


def new_connections(run: Run) -> list[Result]:
    rounds = race_link(run, 4 * KIB, {"Connection": "close"})
    return [Comparison("4 KiB with a new connection each", *rounds, {RATE: 1.0})]


def beside_download(run: Run) -> list[Result]:
    """One client fetches a small file again and again, while another takes all that it can."""
    with start_postern(run) as postern:
        large_link = postern.put(make_sample(run.folder, 256 * MIB))
        greedy = Contender("the download", postern.pid, large_link.url, 0, connections=1)
        links = replace(warm_link(run, postern, make_sample(run.folder, 4 * KIB)), connections=1)
        with ThreadPoolExecutor(1) as pool:
            downloading = pool.submit(run_wrk, run, greedy, run.seconds)
            beside = measure(run, links, run.seconds)
        rate = json.loads(downloading.result())["bytes"] / run.seconds
    require(beside.p99_seconds is not None, "the small requests were starved")
    measured = f"p99 {milliseconds(beside.p99_seconds or 0)}, beside {rate / MIB:,.0f} MiB a second"
    return [Reading("A link of 4 KiB on the same thread as a fast download", measured)]


def idle_connections(run: Run) -> list[Result]:
    sample = make_sample(run.folder, 4 * KIB)
    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (limit, limit))
    with start_postern(run, "--header-timeout", "10m") as postern, ExitStack() as stack:
        url = postern.put(sample).url
        download(url, sample)
        before = resident_bytes(postern.pid)
        for _ in range(IDLE_COUNT):
            connection = stack.enter_context(closing(connect(urlsplit(url))))
            connection.request("GET", urlsplit(url).path, headers={"Referer": REFERER})
            require(len(connection.getresponse().read()) == sample.size, "a download failed")
        growth = resident_bytes(postern.pid) - before
        descriptors = len(os.listdir(f"/proc/{postern.pid}/fd"))
        require(descriptors > IDLE_COUNT, "the server did not keep the connections open")
    work = f"Each of {IDLE_COUNT:,} idle connections that have been used"
    return [Footprint(work, growth // IDLE_COUNT, 4 * KIB)]


def memory(run: Run) -> list[Result]:
    sample = make_sample(run.folder, 5 * GIB)
    with start_postern(run, "--link-max-upload", "6GiB") as postern:
        idle = resident_bytes(postern.pid)
        link = postern.put(sample)
        download(link.url, sample)
        after_put = peak_bytes(postern.pid)
        postern.delete(link)  # Makes room on the disk for the next copy.
        download(postern.upload(sample), sample)
        after_upload = peak_bytes(postern.pid)
    return [
        Footprint("Idle", idle, 20 * MIB),
        Footprint("Peak over idle: 5 GiB put and downloaded", after_put - idle, 32 * MIB),
        Footprint("Peak over idle: then uploaded and downloaded", after_upload - idle, 32 * MIB),
    ]
