"""Which archives are taken, and what a developer reads of the others."""

import bz2
import gzip
import io
import random
import tarfile
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.packages import archive, new_name, publish
from support.pub import END, Publisher, compress, tar_entry, tar_header, unpack

KIB = 1024
MIB = 1024 * KIB
PUBSPEC = tar_entry("pubspec.yaml", "name: refused\nversion: 1.0.0\n")
NOISE = tar_entry("noise", random.Random(1).randbytes(200 * KIB))
WHOLE = compress(PUBSPEC, NOISE)


@pytest.fixture(scope="module")
def pub(site):
    return Publisher(site)


@pytest.fixture(scope="module")
def strict_pub(new_shared_site):
    site = new_shared_site(package_max_upload="64KiB", package_max_unpacked="1MiB")
    return Publisher(site.start())


def pubspec_of(name):
    return f"name: {name}\nversion: 1.0.0\n"


def with_flipped_byte(content, index):
    changed = bytearray(content)
    changed[index] ^= 1
    return bytes(changed)


def compress_pieces(pieces):
    compressor = zlib.compressobj(1, wbits=31)
    return b"".join(map(compressor.compress, pieces)) + compressor.flush()


def test_names_of_any_length_are_read_in_the_clients_dialect(pub):
    name = new_name()
    paths = ["x" * length for length in (99, 100, 101, 511, 512, 513, 1024)]
    paths += ["é" * 60, "é" * 61, "lib/日本語 name.dart", "lib/a..b", "..a", "lib/ a", "lib/a"]
    entries = [tar_entry(path, path) for path in paths]
    entries += [tar_entry("example/pubspec.yaml", "name: [")]
    pub.publish(content := compress(*entries, tar_entry("pubspec.yaml", pubspec_of(name))))
    assert set(unpack(pub.get(name)[name])) == set(unpack(content)) > set(paths)


@pytest.mark.parametrize("form", [tarfile.PAX_FORMAT, tarfile.GNU_FORMAT, tarfile.USTAR_FORMAT])
def test_archives_of_other_tools_are_taken(pub, form):
    name, stream = new_name(), io.BytesIO()
    files = {
        "./pubspec.yaml": pubspec_of(name),
        "./é": "",
        "./è": "",
        "./" + "long/" * 30 + "a": "",
    }
    with tarfile.open("package.tar.gz", "w:gz", stream, format=form) as tar:
        root = tarfile.TarInfo(".")
        root.type = tarfile.DIRTYPE
        tar.addfile(root)
        for path, text in files.items():
            entry = tarfile.TarInfo(path)
            entry.size = len(text)
            tar.addfile(entry, io.BytesIO(text.encode()))
    pub.publish(stream.getvalue())
    assert pub.get(name) == {name: stream.getvalue()}


JUNK = {
    "nothing": b"",
    "text": b"This is no archive. " * 100,
    "zip": b"PK\x05\x06" + bytes(18),
    "plain tar": PUBSPEC + END,
    "bzip2": bz2.compress(PUBSPEC + END),
    "gzip twice": gzip.compress(WHOLE),
    "gzip of text": gzip.compress(b"This is no archive. " * 100),
    "cut in half": WHOLE[: len(WHOLE) // 2],
    "cut in the trailer": WHOLE[:-4],
    "wrong checksum": with_flipped_byte(WHOLE, -6),
    "changed content": with_flipped_byte(WHOLE, len(WHOLE) // 2),
    "bytes after the stream": WHOLE + b"more",
    "tar cut in a file": gzip.compress(PUBSPEC + NOISE[:5000]),
    "wrong tar checksum": compress(PUBSPEC, with_flipped_byte(NOISE, 0)),
}


@pytest.mark.parametrize("kind", JUNK)
def test_junk_is_refused(pub, kind):
    message = pub.refusal(JUNK[kind])
    assert "tar" in message and "archive" in message


@given(changes=st.dictionaries(st.integers(0, 2047), st.integers(0, 255), min_size=1, max_size=4))
def test_whatever_is_taken_of_a_damaged_tar_can_be_unpacked(pub, changes):
    whole = tar_entry("x" * 120, "a") + tar_entry("pubspec.yaml", pubspec_of(new_name()))
    tar = bytearray(whole)
    for index, byte in changes.items():
        tar[index] = byte
    reply = publish(pub.caller, content := compress(tar))
    if reply.status == 200:
        assert "pubspec.yaml" in unpack(content)
    else:
        # The damage is the only reason for the refusal, which leaves the version free.
        reply.expect(400)
        publish(pub.caller, compress(whole)).expect(200)


@pytest.mark.parametrize(
    "path",
    [None, "package/pubspec.yaml", "Pubspec.yaml", "pubspec.yml", " pubspec.yaml", "pubspec.yaml "]
    + [".\\pubspec.yaml"],
)
def test_a_missing_pubspec_is_refused(pub, path):
    entries = [tar_entry(path, pubspec_of("refused"))] if path else []
    assert "no pubspec.yaml at its top" in pub.refusal(compress(*entries))


@pytest.mark.parametrize(
    "path",
    ["..", "../a", "lib/../../a", "/a", "//a", "..\\a", "\\a", "C:/a", "c:a", "./C:/a"]
    + ["x" * 99 + "/../../a"],
)
def test_a_path_that_escapes_is_refused(pub, path):
    assert f"{path} leaves the package" in pub.refusal(compress(PUBSPEC, tar_entry(path)))


def test_a_path_that_escapes_in_a_pax_header_is_refused(pub):
    header = tar_entry("header", "13 path=../a\n", "x")
    assert "../a leaves" in pub.refusal(compress(PUBSPEC, header, tar_entry("harmless")))


@pytest.mark.parametrize("path", [b"caf\xe9", b"x" * 5000], ids=["Latin-1", "long"])
def test_a_path_that_no_disk_takes_is_refused(pub, path):
    assert "too long, or is not UTF-8" in pub.refusal(compress(PUBSPEC, tar_entry(path)))


@pytest.mark.parametrize(
    "kind, target",
    [("1", "pubspec.yaml"), ("2", "pubspec.yaml"), ("2", "../a"), ("3", ""), ("4", ""), ("6", "")],
)
def test_links_and_special_files_are_refused(pub, kind, target):
    content = compress(PUBSPEC, tar_entry("lib/odd", kind=kind, target=target))
    assert "lib/odd is a link or a special file" in pub.refusal(content)


@pytest.mark.parametrize(
    "first, second",
    [
        ("lib/a", "lib/a"),
        ("lib/a", "./lib//a"),
        ("lib/a", "lib\\a"),
        ("lib/a", "lib/A"),
        ("lib/a", "LIB/a"),
        ("lib/é", "lib/É"),
        ("lib/é", "lib/e\u0301"),
        ("other", "./pubspec.yaml"),
    ],
)
def test_names_that_clash_are_refused(pub, first, second):
    message = pub.refusal(compress(PUBSPEC, tar_entry(first), tar_entry(second)))
    assert "twice, or differs from another only in letter case" in message


@pytest.mark.parametrize("paths", [["lib", "lib/a/b"], ["lib/a/b", "LIB"], ["."]])
def test_a_name_of_both_a_file_and_a_folder_is_refused(pub, paths):
    assert "a folder of a file" in pub.refusal(compress(PUBSPEC, *map(tar_entry, paths)))


def test_a_folder_may_follow_its_files(pub):
    pubspec = tar_entry("pubspec.yaml", pubspec_of(new_name()))
    entries = tar_entry("lib/a/b"), tar_entry("lib", kind="5"), tar_entry("lib/a/", kind="5")
    assert "Published" in pub.publish(compress(pubspec, *entries))


def test_the_packed_limit_is_exact(strict_pub):
    def of_size(size):
        """A gzip header may hold a file name of any length."""
        content = archive(new_name())
        return (
            content[:3]
            + b"\x08"
            + content[4:10]
            + b"x" * (size - len(content) - 1)
            + b"\0"
            + content[10:]
        )

    assert "Published" in strict_pub.publish(of_size(64 * KIB))
    for size in 64 * KIB + 1, 600 * KIB:
        message = strict_pub.refusal(of_size(size))
        assert "larger than 64 KiB" in message and ".pubignore" in message


def test_the_unpacked_limit_is_exact(strict_pub):
    def of_size(size):
        pubspec = pubspec_of(new_name())
        first, second = bytes(size // 2), bytes(size - size // 2 - len(pubspec))
        return compress(
            tar_entry("a", first), tar_entry("pubspec.yaml", pubspec), tar_entry("b", second)
        )

    assert "Published" in strict_pub.publish(of_size(MIB))
    assert "unpacks to more than 1 MiB" in strict_pub.refusal(of_size(MIB + 1))


def test_what_is_outside_the_files_counts_as_unpacked(strict_pub):
    comment = tar_entry("header", "10000 comment=".ljust(9_999, "x") + "\n", "x")
    in_headers = compress(PUBSPEC, *(comment + tar_entry(index) for index in range(150)))
    after_the_end = compress(PUBSPEC, END, bytes(5 * MIB))
    for content in in_headers, after_the_end:
        assert "unpacks to more than 1 MiB" in strict_pub.refusal(content)


def commented(size, count):
    comment = tar_entry("header", f"{size} comment=".ljust(size - 1, "x") + "\n", "x")
    return [comment + tar_entry(index) for index in range(count)]


@pytest.mark.parametrize("size, count", [(16 * KIB, 1), (500_000, 1), (15 * KIB, 150)])
def test_large_headers_are_refused(pub, size, count):
    assert "attributes take too much room" in pub.refusal(
        compress(PUBSPEC, *commented(size, count))
    )


def test_headers_within_the_limits_are_taken(pub):
    pubspec = tar_entry("pubspec.yaml", pubspec_of(new_name()))
    assert "Published" in pub.publish(compress(pubspec, *commented(15 * KIB, 100)))


def test_too_many_long_paths_are_refused(pub):
    entries = [tar_entry(str(index).ljust(500, "x")) for index in range(17_000)]
    assert "paths and extended attributes take" in pub.refusal(compress(PUBSPEC, *entries))


def test_a_stream_of_empty_blocks_is_refused(pub):
    header_size, empty_block = 10, b"\0\0\0\xff\xff"

    def with_blocks(count):
        content = archive(new_name())
        return content[:header_size] + empty_block * count + content[header_size:]

    assert "Published" in pub.publish(with_blocks(1000))
    assert "too many tiny deflate blocks" in pub.refusal(with_blocks(140_000))


def test_the_usual_limits_hold_in_bounded_memory(new_site):
    pub = Publisher(new_site(quarantine_mb=16).start())
    pub.publish(archive("first"))
    before = pub.site.memory()
    zeros = [bytes(MIB)] * 128
    bomb = [PUBSPEC, tar_header(b"a", 128 * MIB), *zeros, tar_header(b"b", 128 * MIB)]
    assert "unpacks to more than 256 MiB" in pub.refusal(compress_pieces(bomb))
    long_name = [PUBSPEC, tar_header(b"././@LongLink", 128 * MIB, "L"), *zeros]
    assert "not a whole .tar.gz" in pub.refusal(compress_pieces(long_name))
    deep = [tar_entry(f"{index}/" + "a/" * 500 + "a") for index in range(1000)]
    assert "more than 65536 entries" in pub.refusal(compress(PUBSPEC, *deep))
    assert "larger than 100 MiB" in pub.refusal(bytes(100 * MIB + 1))
    assert pub.site.memory() - before < 48 * MIB


def test_the_limit_on_entries_is_exact(pub):
    entries = [tar_entry(index) for index in range(65_535)]
    pubspec = tar_entry("pubspec.yaml", pubspec_of(new_name()))
    assert "more than 65536 entries" in pub.refusal(compress(pubspec, *entries, tar_entry("a")))
    assert "Published" in pub.publish(compress(pubspec, *entries))
