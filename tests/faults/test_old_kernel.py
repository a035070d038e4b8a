"""A kernel, or a sandbox, that lacks openat2()."""

import ctypes
import struct
from errno import ENOSYS, EPERM

import pytest

from faults.stock import LARGE
from support.links import Backend, visit

OPENAT2 = 437  # on every architecture
PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, SECCOMP_MODE_FILTER = 22, 38, 2
LOAD_WORD, JUMP_IF_EQUAL, RETURN = 0x20, 0x15, 0x06
FAIL, ALLOW = 0x00050000, 0x7FFF0000


def forbid_openat2(error):
    steps = [
        (LOAD_WORD, 0, 0, 0),
        (JUMP_IF_EQUAL, 0, 1, OPENAT2),
        (RETURN, 0, 0, FAIL | error),
        (RETURN, 0, 0, ALLOW),
    ]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
    program = struct.pack("HP", len(steps), ctypes.addressof(code))
    prctl = ctypes.CDLL(None).prctl
    assert prctl(PR_SET_NO_NEW_PRIVS, *map(ctypes.c_ulong, (1, 0, 0, 0))) == 0
    assert prctl(PR_SET_SECCOMP, ctypes.c_ulong(SECCOMP_MODE_FILTER), program) == 0


@pytest.mark.parametrize("error", [ENOSYS, EPERM])
def test_a_worker_opens_the_file_and_the_download_counts_once(new_rig, error):
    site = new_rig(preexec_fn=lambda: forbid_openat2(error))
    backend = Backend(site)
    link = backend.permanent(LARGE)
    for _ in range(3):
        assert visit(site, link["file_url"]) == (200, LARGE)
    site.restart()
    assert backend.facts(link["file_id"])["access_count"] == 3
