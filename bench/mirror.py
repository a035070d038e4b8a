"""The mirror: a cached archive, beside a private package of the same size on the same server."""

from .client import Sample, call, download
from .load import Contender, race
from .packages import NAME, authorise, pack, publish, require_private
from .postern import Postern, start_postern, start_roomy_postern
from .report import RATE, Comparison, Result
from .run import Run, within
from .shop import Person

# The mirror never serves a name that the private repository has.
PUBLIC_NAME = "bench_gadgets"
EVENT_COUNT = "SELECT count(*) FROM audit_events WHERE event_type = '{}'"


def publish_for_anyone(upstream: Postern, archive: Sample) -> None:
    publish(upstream, authorise(upstream), archive)
    headers = Person(upstream, "admin").headers | {"Content-Type": "application/json"}
    url = f"{upstream.url}/api/packages/{PUBLIC_NAME}/settings"
    call("PUT", url, headers, b'{"visibility": "public"}')


def contender(
    postern: Postern, name: str, path: str, archive: Sample, headers: dict[str, str], event: str
) -> Contender:
    """Downloads the latest archive of the listing at `path` once, which also caches it."""
    url = call("GET", postern.url + path, headers, None)["latest"]["archive_url"]
    require_private(url)
    size = download(url, archive, headers).wire_size
    query = EVENT_COUNT.format(event)
    return Contender(name, postern.pid, url, size, lambda: postern.number(query), headers=headers)


def mirror(run: Run) -> list[Result]:
    upstream_run = within(run, "upstream")
    public = pack(upstream_run.folder, "1.0.0", PUBLIC_NAME)
    private = pack(run.folder, "1.0.0")
    with (
        start_postern(upstream_run) as upstream,
        start_roomy_postern(run, "--pub-upstream", upstream.url) as postern,
    ):
        publish_for_anyone(upstream, public)
        headers = authorise(postern)
        publish(postern, headers, private)
        path = f"/mirror/api/packages/{PUBLIC_NAME}"
        cached = contender(postern, "mirror", path, public, headers, "mirror_download")
        path = f"/api/packages/{NAME}"
        own = contender(postern, "private", path, private, headers, "package_download")
        cached_rounds, own_rounds = race(run, cached, own)
    work = "Cached archive of the mirror, 4 KiB, one audit event each"
    return [Comparison(work, cached_rounds, own_rounds, {RATE: 1.0}, peer_name="private")]
