"""Uploads whose connections break, stall or are overtaken, and whose server dies."""

import hashlib
import random
import select

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from conftest import ROOMY
from support.links import Backend
from support.uploads import MIB, Upload, staged
from support.waiting import eventually

# More than two of the pieces that a bucket gets.
LARGE = random.Random(0).randbytes(11 * MIB)


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**ROOMY, s3_part_size="5MiB").start()


@pytest.fixture(scope="module")
def backend(site):
    return Backend(site)


def assert_stored_whole(site, upload):
    data = upload.link()
    assert data["sha256"] == hashlib.sha256(upload.content).hexdigest()
    assert site.storage.read(data["s3_key"]) == upload.content
    eventually(lambda: not staged(site, upload))
    return data


def cut(upload, start, end):
    with upload.begin(start, end):
        pass
    eventually(lambda: upload.offset() == end)


@settings(max_examples=max(settings.default.max_examples // 4, 1))
@given(
    content=st.one_of(
        st.text().map(str.encode), st.integers(0, 600_000).map(lambda size: LARGE[:size])
    ),
    steps=st.lists(st.tuples(st.floats(0, 1), st.booleans()), max_size=5),
)
def test_however_an_upload_is_cut_and_resumed_the_stored_file_equals_the_source(
    site, backend, content, steps
):
    upload, offset = Upload(backend, content), 0
    for share, is_cut in sorted(steps):
        end = int(share * len(content))
        if is_cut and end < len(content):
            cut(upload, offset, end)
        else:
            upload.send(offset, end)
        offset = end
    data = assert_stored_whole(site, upload.send(offset))
    assert data["mime_type"] == backend.upload(content)["mime_type"]


@pytest.mark.parametrize("size", [10 * MIB, 11 * MIB])
def test_pieces_may_end_before_at_and_after_the_parts_of_a_bucket(site, backend, size):
    upload = Upload(backend, LARGE[:size]).send(0, 1).send(1, 5 * MIB - 1)
    upload.send(5 * MIB - 1, 5 * MIB).send(5 * MIB, 5 * MIB + 1)
    cut(upload, 5 * MIB + 1, 7 * MIB)
    assert len(staged(site, upload)) <= 2
    assert_stored_whole(site, upload.send(7 * MIB))


def test_a_newcomer_takes_over_from_a_stalled_patch_which_can_write_no_more(site, backend):
    upload = Upload(backend, LARGE[:MIB])
    with upload.begin(0, 1000) as stalled:
        eventually(lambda: upload.offset() == 1000)
        upload.send(1000)
        stalled.send(bytes(MIB - 1000))
        stalled.reply().expect(409)
    assert_stored_whole(site, upload)


def test_a_patch_goes_on_after_a_pause_a_head_and_a_wrong_offset(site, backend):
    upload = Upload(backend, LARGE[:MIB])
    with upload.begin(0, 1000) as slow:
        saved = "SELECT 1 FROM resumable_uploads WHERE id = ? AND received = 1000"
        eventually(lambda: site.storage.query(saved, upload.id))
        upload.patch(0, b"x").expect(409)
        assert upload.offset() == 1000
        slow.send(upload.content[1000:])
        slow.reply().expect(204)
    assert_stored_whole(site, upload)


def test_pauses_do_not_renew_the_deadline_of_a_trickle(new_site):
    site = new_site(transfer_timeout="60s").start()
    upload = Upload(Backend(site), bytes(100))
    with upload.begin(0, 1) as trickle:

        def is_closed_after_another_pause():
            site.advance_deadlines(25)
            if select.select([trickle.socket], [], [], 0.7)[0]:
                return True
            trickle.send(b"\0")

        eventually(is_closed_after_another_pause, timeout=20)
        assert trickle.rest() == b""


def test_bytes_that_a_killed_server_had_not_committed_are_written_again(new_site):
    site = new_site(s3_part_size="5MiB").start()
    upload = Upload(Backend(site), LARGE).send(0, MIB)
    with upload.begin(MIB, 8 * MIB):
        site.kill()
    site.start()
    offset = upload.offset()
    assert MIB <= offset <= 8 * MIB
    # The rest differs from what the killed request sent, so any byte of that would show.
    upload.content = LARGE[:offset] + LARGE[offset:][::-1]
    upload.send(offset)
    site.kill()
    assert_stored_whole(site.start(), upload)


def test_an_upload_whose_bytes_are_lost_is_gone(site, backend):
    upload = Upload(backend).send(0, 3)
    site.storage.remove(*staged(site, upload))
    upload.patch(3, b"lo\n").expect(404)
    upload.head().expect(404)
