"""Runs the sweep for the bench, and prints every request's cost as JSON."""

import json
import sys
from dataclasses import asdict
from pathlib import Path

from costs.meter import MeteredSite
from costs.sweep import SETTINGS, Sweep

site = MeteredSite(Path(sys.argv[1]), **SETTINGS).start()
try:
    Sweep(site).run()
finally:
    site.close()
json.dump([asdict(cost) for cost in site.costs], sys.stdout)
