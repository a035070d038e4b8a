"""The OpenAPI document is well formed, and true of every operation."""

import json
import os
import subprocess

import pytest

from conftest import ROOMY
from support import web
from support.accounts import Person
from support.contract import Contract, Exchange
from support.links import Backend
from support.packages import archive, bearer, new_token, publish
from support.routes import routes_of
from support.site import ROOT
from support.tour import take_tour, tour_settings

OFFLINE = {"REDOCLY_TELEMETRY": "off", "REDOCLY_SUPPRESS_UPDATE_NOTICE": "true"}
# Operations that the tour cannot take to a success, each with its reason.
UNREACHED = {"GET /mirror/api/packages/versions/new": "It only ever refuses to publish."}


def ask_wrongly(site, admin):
    """Calls every operation without credentials, and with them but for nothing that exists."""
    keyed = Backend(site)
    holder = bearer(site, new_token(Person(site), scopes=["read:packages"])["token"])
    callers = {"links_key": keyed, "by_package": holder}
    for route in routes_of(site, is_page=False):
        route.call(site, "0")
        if "/logout" not in route.template:
            route.call(callers.get(route.access, admin), "0")
    for caller in holder, web.Caller(site, {**holder.headers, "Accept": None}):
        caller.get("/api/packages/tool").expect(403)
    publish(bearer(site, new_token(admin)["token"]), archive("tool")).expect(400)
    site.post("/oauth/token", form={"grant_type": "client_credentials"}).expect(401)
    lost = keyed.upload(b"Soon lost")
    site.storage.remove(lost["s3_key"])
    site.get(lost["file_url"]).expect(500)
    site.get(keyed.upload()["file_url"], headers={"Range": "bytes=99-"}).expect(416)


def pass_limits(site):
    site.restart(rate_limit_public=1, rate_limit_auth=1, rate_limit_pub=1)
    for line in "GET /api/assets", "POST /oauth/token", "GET /api/packages/tool":
        for caller in site, bearer(site, "none"):
            replies = [caller.request(*line.split(), source="127.0.0.3") for _ in range(2)]
            replies[-1].expect(429)


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**tour_settings(**ROOMY)).start()


@pytest.fixture(scope="module")
def document(site):
    return site.get("/api/openapi.json").expect(200).json


@pytest.fixture(scope="module")
def contract(document):
    return Contract(document)


@pytest.fixture(scope="module")
def exchanges(site, document):
    recorded, fetch = [], web.fetch

    def record(method, url, **options):
        recorded.append(Exchange(method, url, options, fetch(method, url, **options)))
        return recorded[-1].reply

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(web, "fetch", record)
        ask_wrongly(site, take_tour(site))
        pass_limits(site)
    return recorded


def successes(exchanges):
    found = [exchange for exchange in exchanges if exchange.reply.status < 300]
    assert found
    return found


def report(contract, exchanges, find_faults):
    lines = {
        f"{contract.name_of(exchange)} {exchange.reply.status}: {fault}"
        for exchange in exchanges
        for fault in find_faults(exchange)
    }
    return "\n".join(sorted(lines))


def test_redocly_has_no_error_and_no_warning(document, tmp_path):
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    command = [ROOT / "node_modules/.bin/redocly", "lint", "--extends=recommended", "--format=json"]
    finished = subprocess.run(
        [*command, "openapi.json"],
        cwd=tmp_path,
        env={**os.environ, **OFFLINE},
        capture_output=True,
        text=True,
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr
    assert json.loads(finished.stdout)["problems"] == []


def test_every_operation_is_taken_to_a_success(contract, exchanges):
    reached = {contract.name_of(exchange) for exchange in successes(exchanges)}
    assert contract.operations.keys() - reached == UNREACHED.keys(), "see support/tour.py"


def test_every_reply_is_as_described(contract, exchanges):
    statuses = {exchange.reply.status for exchange in exchanges}
    assert statuses >= {400, 401, 403, 404, 416, 422, 429, 500}
    faults = report(contract, exchanges, contract.reply_faults)
    assert not faults, faults


def test_every_accepted_request_is_as_described(contract, exchanges):
    faults = report(contract, successes(exchanges), contract.request_faults)
    assert not faults, faults


@pytest.mark.parametrize("body", [{}, {"status": 1}, {"status": "ok", "more": 1}])
def test_a_missing_mistyped_or_extra_member_is_a_fault(site, contract, body):
    reply = site.get("/health")
    reply.body = json.dumps(body).encode()
    assert len(list(contract.reply_faults(Exchange("GET", "/health", {}, reply)))) == 1
