"""Resumable uploads in a bucket, and across nodes."""

import random
import re
from pathlib import Path
from threading import Barrier

import pytest

from support.links import Backend
from support.mocks.s3 import refusal
from support.nodes import second_node, through
from support.storage import EmbeddedStorage
from support.tus_client import upload_through_nginx
from support.uploads import MIB, Upload, staged
from support.waiting import eventually

CONTENT = random.Random(0).randbytes(6 * MIB)


def bytes_written(node):
    return int(re.search(r"wchar: (\d+)", Path(f"/proc/{node.process.pid}/io").read_text())[1])


@pytest.mark.bulk
def test_tus_js_client_sends_alternate_pieces_to_two_nodes_of_which_one_dies(new_site, tmp_path):
    site = new_site(link_max_upload="1GiB").start()
    idle = site.memory()
    with second_node(site) as other:

        def kill_other():
            assert min(bytes_written(site), bytes_written(other)) > 10 * MIB
            other.kill()

        upload_through_nginx([site, other], tmp_path, {"80%": kill_other})
    assert site.memory() - idle < 32 * MIB
    eventually(lambda: not staged(site))


def test_another_node_takes_over_from_a_stalled_patch(site):
    upload = Upload(Backend(site), CONTENT[:MIB])
    with second_node(site) as other, upload.begin(0, 1000) as stalled:
        upload.caller = through(other, upload.caller)
        eventually(lambda: upload.offset() == 1000)
        upload.send(1000, 2000)
        stalled.send(bytes(MIB - 1000))
        stalled.reply().expect(409)
        assert len(staged(site, upload)) == 1
        assert site.storage.read(upload.send(2000).link()["s3_key"]) == upload.content


@pytest.mark.parametrize("size", [1000, len(CONTENT)])
@pytest.mark.parametrize("can_copy", [True, False])
def test_the_bucket_joins_the_pieces_if_it_can(mock_s3, mocked_site, size, can_copy):
    upload = Upload(Backend(mocked_site(s3_part_size="5MiB").start()), CONTENT[:size]).send()
    if not can_copy:
        mock_s3.faults["copy"] = [refusal(501, "NotImplemented")] * 2
    mock_s3.calls.clear()
    assert mock_s3.objects[upload.link()["s3_key"]] == upload.content
    sent = sum(len(call.body) for call in mock_s3.calls if call.operation in ("put", "part"))
    assert sent == (0 if can_copy else size)


def test_the_bucket_copies_several_pieces_at_once(mock_s3, mocked_site):
    upload = Upload(Backend(mocked_site(s3_part_size="5MiB").start()), CONTENT).send()
    both = Barrier(2, timeout=10)

    def copy_with_the_other(call):
        both.wait()
        return mock_s3.copy(call)

    mock_s3.faults["copy"] = [copy_with_the_other] * 2
    assert mock_s3.objects[upload.link()["s3_key"]] == upload.content
    assert not both.broken


def test_a_failed_copy_leaves_nothing_behind_and_keeps_the_upload(mock_s3, mocked_site):
    upload = Upload(Backend(mocked_site(s3_part_size="5MiB").start()), CONTENT).send()
    before = set(mock_s3.objects)
    mock_s3.faults["copy"] = [refusal(403, "AccessDenied")]
    upload.use().expect(503)
    assert set(mock_s3.objects) == before and not mock_s3.uploads
    assert mock_s3.objects[upload.link()["s3_key"]] == upload.content


def test_the_full_offset_shows_only_once_the_bucket_has_the_last_piece(mock_s3, mocked_site):
    upload = Upload(Backend(mocked_site().start())).send(0, 3)
    mock_s3.faults["put"] = [refusal(403, "AccessDenied")]
    upload.patch(3, upload.content[3:]).expect(503)
    assert upload.offset() == 3
    assert mock_s3.objects[upload.send(3).link()["s3_key"]] == upload.content


def test_a_move_to_a_bucket_leaves_unused_uploads_behind(mock_s3, new_site):
    site = new_site(storage=EmbeddedStorage).start()
    backend = Backend(site)
    unfinished, finished = Upload(backend).send(0, 3), Upload(backend).send()
    site.stop()
    site.settings.update(mock_s3.settings)
    site.run("move")
    site.start()
    assert [unfinished.head().status, finished.use().status] == [404, 422]
    assert not mock_s3.objects
