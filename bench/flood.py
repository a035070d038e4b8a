"""Links, while as many clients again guess passwords from ever new addresses."""

import json
from concurrent.futures import ThreadPoolExecutor
from statistics import median

from .client import make_sample
from .links import warm_link
from .load import Contender, Round, measure, run_wrk
from .postern import start_postern
from .report import RATE, Comparison, Reading, Result, number
from .run import KIB, Run, require
from .shop import Person


def guess(run: Run, url: str) -> dict[str, int]:
    """How many logins got each status."""
    output = run_wrk(run, Contender("the flood", 0, url, 0, script="logins.lua"), run.seconds)
    statuses: dict[str, int] = json.loads(output)
    require(statuses["other"] == 0, f"a login got an unexpected reply: {statuses}")
    require(statuses["wrong"] > 0, "no password was checked")
    return statuses


def flood(run: Run) -> list[Result]:
    sample = make_sample(run.folder, 4 * KIB)
    quiet: list[Round] = []
    flooded: list[Round] = []
    logins = []
    with start_postern(run, "--trusted-proxies", "127.0.0.1") as postern:
        Person(postern, "admin")
        links = warm_link(run, postern, sample)
        for _ in range(run.rounds):
            quiet.append(measure(run, links, run.seconds))
            with ThreadPoolExecutor(1) as pool:
                guessing = pool.submit(guess, run, f"{postern.url}/api/auth/login")
                flooded.append(measure(run, links, run.seconds))
            logins.append(guessing.result())
            # The guesses that are still queued must not fall into the next quiet round.
            Person(postern, "member")
    wrong, busy = (median(one[name] for one in logins) / run.seconds for name in ("wrong", "busy"))
    return [
        Comparison("Links while 64 clients flood the login", flooded, quiet, {RATE: 0.7}, "quiet"),
        Reading("That flood, a second", f"{number(wrong)} checked, {number(busy)} told to wait"),
    ]
