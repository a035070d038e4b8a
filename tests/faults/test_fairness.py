"""On one event thread, no connection may keep the others waiting."""

import random
import select
import threading
from contextlib import ExitStack, closing, suppress

import pytest

from faults.rig import MIB, Rig
from support.certificates import start_with_scheme
from support.links import Backend
from support.raw import Wire, request_head
from support.site import BUILD
from support.web import connect

HEALTH = request_head("GET", "/health")


class StallingRig(Rig):
    def environment(self):
        variables = super().environment()
        variables["LD_PRELOAD"] += f" {BUILD / 'tests' / 'libstalling_disk.so'}"
        variables["STALLING_DISK_FILE"] = str(self.folder / "stall")
        return variables


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_cold_disk_holds_up_only_its_own_downloads(tmp_path, scheme):
    content = random.Random(1).randbytes(5 * MIB)
    with ExitStack() as stack:
        site = stack.enter_context(closing(StallingRig(tmp_path, threads=1, workers=1)))
        backend = Backend(start_with_scheme(site, scheme))
        url = backend.upload(content)["file_url"]
        (site.folder / "stall").touch()
        stack.callback((site.folder / "stall").unlink, missing_ok=True)
        lines = [stack.enter_context(closing(connect(url, **site.transport))) for _ in range(12)]
        for line in lines:
            line.request("GET", url)
        downloads = [line.getresponse() for line in lines]

        assert site.get(backend.upload(b"small")["file_url"]).body == b"small"
        assert select.select([line.sock for line in lines], [], [], 0)[0] == []
        (site.folder / "stall").unlink()
        assert all(download.read() == content for download in downloads)


def test_others_are_served_beside_an_endless_pipeline(new_rig):
    site = new_rig(threads=1)
    is_done = threading.Event()

    def repeat(action):
        with suppress(OSError):
            while not is_done.is_set():
                action()

    with Wire(site) as greedy:
        for action in lambda: greedy.send(HEALTH * 1000), lambda: greedy.socket.recv(MIB):
            threading.Thread(target=repeat, args=[action], daemon=True).start()
        try:
            for _ in range(20):
                site.get("/health").expect(200)
        finally:
            is_done.set()
