"""The ZIP of an asset's files, beside the download of one file that has the same bytes."""

import sys
import time
import zipfile
from hashlib import sha256
from pathlib import Path

from .client import Sample, call, download, make_sample, multipart, sample_of
from .load import Round
from .process import cpu_seconds, machine_seconds, output_of, peak_bytes, pinned
from .report import BYTE_RATE, Comparison, Result
from .run import MIB, Run, require
from .shop import Shop, start_shop

FILE_COUNT = 32
FILE_SIZE = 8 * MIB


def add_in_pieces(run: Run, shop: Shop, sample: Sample) -> str:
    """Adds an asset whose files are the pieces of the sample, and returns its path."""
    assets_url = f"{shop.postern.url}/api/admin/assets"
    piece = run.folder / "piece.bin"

    def upload(url: str, content: bytes, **fields: str) -> dict[str, str]:
        piece.write_bytes(content)
        headers, body = multipart(sample_of(piece), **fields)
        return dict(call("POST", url, shop.staff.headers | headers, body))

    with sample.path.open("rb") as file:
        first = file.read(FILE_SIZE)
        asset = upload(assets_url, first, title="Pieces", type="free", is_published="true")
        while content := file.read(FILE_SIZE):
            upload(f"{assets_url}/{asset['id']}/files", content)
    return f"/api/assets/{asset['slug']}"


def new_url(shop: Shop, asset_path: str, is_zip: bool) -> str:
    return str(shop.staff.post(f"{asset_path}/download", all=is_zip)["url"])


def fetch(run: Run, url: str, output: Path) -> tuple[int, float]:
    """The size of the download, and the seconds that it took."""
    command = ["curl", "--disable", "--silent", "--fail", "--noproxy", "*", "--output", str(output)]
    command += ["--write-out", "%{size_download} %{time_total}", url]
    size, seconds = output_of(pinned(run.client_core, command)).split()
    return int(size), float(seconds)


def require_same_bytes(run: Run, url: str, sample: Sample) -> None:
    saved = run.folder / "pieces.zip"
    fetch(run, url, saved)
    digest = sha256()
    with zipfile.ZipFile(saved) as archive:
        for name in archive.namelist():
            digest.update(archive.read(name))
    saved.unlink()
    require(digest.hexdigest() == sample.sha256, "the ZIP has other bytes than were stored")


def measure(run: Run, shop: Shop, asset_path: str, is_zip: bool) -> Round:
    """Downloads follow one another. Only the time of the transfers counts for the rates."""
    pid = shop.postern.pid
    cpu_before, machine_before = cpu_seconds(pid), machine_seconds()
    deadline = time.monotonic() + run.seconds
    transfers = []
    while time.monotonic() < deadline:
        transfers.append(fetch(run, new_url(shop, asset_path, is_zip), Path("/dev/null")))
    sizes, durations = zip(*transfers)
    require(min(sizes) >= FILE_COUNT * FILE_SIZE, "a download was cut short")
    rate = sum(sizes) / sum(durations)
    print(f"  {'ZIP' if is_zip else 'one file'}: {rate / MIB:,.0f} MiB a second", file=sys.stderr)
    return Round(
        requests_per_second=len(transfers) / sum(durations),
        requests_per_cpu_second=len(transfers) / (cpu_seconds(pid) - cpu_before),
        bytes_per_second=rate,
        bytes_per_machine_second=sum(sizes) / (machine_seconds() - machine_before),
        p99_seconds=sorted(durations)[len(durations) * 99 // 100],
        peak_bytes=peak_bytes(pid),
    )


def zip_download(run: Run) -> list[Result]:
    sample = make_sample(run.folder, FILE_COUNT * FILE_SIZE)
    with start_shop(run, sample, "free") as shop:
        pieces_path = add_in_pieces(run, shop, sample)
        download(new_url(shop, shop.asset_path, is_zip=False), sample)
        require_same_bytes(run, new_url(shop, pieces_path, is_zip=True), sample)
        zip_rounds, plain_rounds = [], []
        for _ in range(run.rounds):
            zip_rounds.append(measure(run, shop, pieces_path, is_zip=True))
            plain_rounds.append(measure(run, shop, shop.asset_path, is_zip=False))
    work = "ZIP against a plain download of the same bytes"
    return [Comparison(work, zip_rounds, plain_rounds, {BYTE_RATE: 0.8}, "Postern, one file")]
