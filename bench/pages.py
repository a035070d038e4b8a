"""Something that Postern makes, beside nginx serving the same bytes from a file, with no gate."""

from .client import download, request, sample_of
from .load import Contender, race
from .nginx import start_nginx
from .postern import Postern
from .report import RATE_PER_CPU, Comparison
from .run import Run

TARGETS = {RATE_PER_CPU: 1.1}


def returning_visitor(url: str) -> dict[str, str]:
    """A browser's headers, with the cookies that keep a form's token the same in each reply."""
    with request("GET", url, {"Accept": "text/html"}) as response:
        cookies = [one.partition(";")[0] for one in response.headers.get_all("Set-Cookie", [])]
    return {"Accept": "text/html", "Cookie": "; ".join(cookies)}


def race_page(
    run: Run, work: str, postern: Postern, url: str, headers: dict[str, str]
) -> Comparison:
    path = run.folder / "page"
    with request("GET", url, headers) as response:
        path.write_bytes(response.read())
    page = sample_of(path)
    reply = download(url, page, headers)
    with start_nginx(run, path, reply.headers) as nginx:
        size = download(nginx.open_url, page).wire_size
        ours, theirs = race(
            run,
            Contender("Postern", postern.pid, url, reply.wire_size, headers=headers),
            Contender("nginx", nginx.pid, nginx.open_url, size, headers=headers),
        )
    return Comparison(f"{work}, {page.size / 1024:.0f} KiB", ours, theirs, TARGETS)
