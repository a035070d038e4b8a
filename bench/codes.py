"""Making codes while links are served, and redeeming one among few and among many."""

import random
import sys
import time
from concurrent.futures import ThreadPoolExecutor

from statistics import median

from .client import Sample, make_sample
from .links import warm_link
from .load import Contender, Round, measure
from .report import RATE, Growth, Reading, Result, amount, milliseconds, number
from .run import KIB, Run, require, within
from .shop import LARGEST_BATCH, Person, Shop, start_shop

FEW = 1_000
MANY = 1_000_000
REDEMPTIONS_PER_ROUND = 100
# A reply adds up all the buyer's codes. With many, that work would hide the look-up.
CODES_PER_BUYER = 10
LONGEST_ROUND_SECONDS = 300


def busy_round(run: Run, shop: Shop, links: Contender, seconds: int) -> tuple[Round, list[float]]:
    """A round of links during which batch follows batch, and the seconds that each took.

    A batch that outlasts the load does not count. If none is left, the round is run for longer.
    """
    times = []
    with ThreadPoolExecutor(1) as pool:
        load = pool.submit(measure, run, links, seconds)
        end = time.monotonic() + seconds
        while (start := time.monotonic()) < end:
            require(len(shop.make_codes(LARGEST_BATCH)) == LARGEST_BATCH, "a batch is short")
            if (now := time.monotonic()) <= end:
                times.append(now - start)
    if times:
        return load.result(), times
    load.result()
    require(seconds < LONGEST_ROUND_SECONDS, f"a batch took more than {seconds} s")
    return busy_round(run, shop, links, 2 * seconds)


def describe_links(rounds: list[Round]) -> str:
    latencies = [one.p99_seconds for one in rounds if one.p99_seconds is not None]
    require(len(latencies) == len(rounds), "hardly any link was served")
    return f"{number(median(map(RATE.of, rounds)))} a second, p99 {milliseconds(median(latencies))}"


def making(run: Run, sample: Sample) -> list[Result]:
    quiet: list[Round] = []
    busy: list[Round] = []
    times: list[float] = []
    with start_shop(run, sample, "paid") as shop:
        links = warm_link(run, shop.postern, sample)
        for count in range(1, run.rounds + 1):
            quiet.append(measure(run, links, run.seconds))
            served, batch_times = busy_round(run, shop, links, run.seconds)
            busy.append(served)
            times += batch_times
            print(f"  round {count}: {median(batch_times):.2f} s a batch", file=sys.stderr)
    share = median(map(RATE.of, busy)) / median(map(RATE.of, quiet))
    return [
        Reading(f"Making {LARGEST_BATCH:,} codes while links are served", f"{median(times):.2f} s"),
        Reading(
            "Links of 4 KiB meanwhile", f"{describe_links(busy)}; {share:.2f} x the quiet rate"
        ),
        Reading("The same links when quiet", describe_links(quiet)),
        Reading("Peak memory meanwhile", amount(max(one.peak_bytes for one in busy))),
    ]


def redemption_times(shop: Shop, picked: list[str]) -> list[float]:
    """The seconds that a new buyer waits for each of these codes."""
    buyer = Person(shop.postern, "member")
    times = []
    for code in picked:
        start = time.perf_counter()
        buyer.post(f"{shop.asset_path}/redeem", code=code)
        times.append(time.perf_counter() - start)
    return times


def redeeming(run: Run, sample: Sample) -> Growth:
    count = min(FEW, REDEMPTIONS_PER_ROUND * run.rounds)
    among_few: list[float] = []
    among_many: list[float] = []
    with (
        start_shop(within(run, "few"), sample, "paid") as small,
        start_shop(within(run, "many"), sample, "paid") as large,
    ):
        of_few = random.sample(small.make_codes(FEW), count)
        of_many = random.sample(large.make_codes(MANY), count)
        # In turn, so that a drifting disk favours neither.
        for first in range(0, count, CODES_PER_BUYER):
            among_few += redemption_times(small, of_few[first : first + CODES_PER_BUYER])
            among_many += redemption_times(large, of_many[first : first + CODES_PER_BUYER])
    work = f"Redeeming one of {FEW:,} codes, and one of {MANY:,}"
    return Growth(work, median(among_few), median(among_many), 2)


def codes(run: Run) -> list[Result]:
    sample = make_sample(run.folder, 4 * KIB)
    return [*making(within(run, "making"), sample), redeeming(run, sample)]
