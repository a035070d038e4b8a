"""Whole downloads of a free asset: ask for a token, claim it, and finish."""

from .client import REFERER, call, download, make_sample, require_refusal
from .load import Contender, race
from .nginx import start_nginx
from .report import RATE, Comparison, Result
from .run import KIB, Run
from .shop import start_shop


def single_use(run: Run) -> list[Result]:
    sample = make_sample(run.folder, 4 * KIB)
    with start_shop(run, sample, "free") as shop:
        asking_url = f"{shop.postern.url}{shop.asset_path}/download"
        url = call("POST", asking_url, {}, None)["url"]
        ours = download(url, sample)
        require_refusal(url, REFERER)
        with start_nginx(run, sample.path, ours.headers) as nginx:
            postern_rounds, nginx_rounds = race(
                run,
                Contender(
                    "Postern",
                    shop.postern.pid,
                    asking_url,
                    sample.size,
                    deliveries=shop.download_count,
                    script="single_use.lua",
                    script_arguments=(str(sample.path),),
                ),
                Contender("nginx", nginx.pid, nginx.url, download(nginx.url, sample).wire_size),
            )
    work = "Single-use download, 4 KiB, in whole cycles"
    return [Comparison(work, postern_rounds, nginx_rounds, {RATE: 0.05})]
