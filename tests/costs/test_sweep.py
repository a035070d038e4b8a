"""No input to any route takes more memory than the manual says. `make bench` reports the time."""

import pytest

from costs.meter import MIB, READER, SIGNED_IN, STRANGER, MeteredSite
from costs.sweep import SETTINGS, Sweep

pytestmark = pytest.mark.bulk

# These only fill in a page's form, so a link that has mangled one must still open its page.
IGNORED_IF_TOO_LONG = {"code", "typed_amount", "typed_currency"}


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    site = MeteredSite(tmp_path_factory.mktemp("sweep"), **SETTINGS).start()
    try:
        yield Sweep(site).run()
    finally:
        site.close()


def test_every_route_that_takes_input_is_swept(sweep):
    swept = {cost.what.split(":")[0] for cost in sweep.site.costs}
    wanted = {str(one) for one in sweep.operations if one.parameters or one.method == "GET"}
    wanted |= {str(one) for one in sweep.operations if one.fields and not one.is_page}
    assert len(wanted) > 100 and wanted <= swept


def test_costly_text_at_its_limit_reaches_the_handlers(sweep):
    """Otherwise the sweep would measure nothing but refusals."""
    statuses = {cost.what: cost.status for cost in sweep.site.costs}
    assert statuses["POST /api/auth/login: password of accents"] == 401
    assert statuses["POST /api/admin/preview: content of wide table"] == 200
    assert statuses["GET /blog/{slug}: after content of reference expansion"] == 200
    assert statuses["GET /packages/{name}: with readme of reference expansion"] == 200
    assert statuses["GET /mirror/api/packages/{name}: with a long history"] == 200


def test_no_input_is_answered_with_a_fault(sweep):
    assert sweep.site.costs
    assert [cost for cost in sweep.site.costs if cost.status >= 500] == []


def test_input_past_a_limit_is_refused_by_name_or_by_size(sweep):
    def is_kept_out(operation, name, reply):
        if operation.method == "GET" and name in IGNORED_IF_TOO_LONG:
            return reply.status == 200
        if reply.status == 413 or operation.is_page:
            return reply.status in (400, 413, 422) or reply.status == 404
        return name in reply.json.get("fields", {})

    assert len(sweep.too_long) > 300
    passed = [
        (str(one[0]), one[1], one[2].status) for one in sweep.too_long if not is_kept_out(*one)
    ]
    assert passed == []


@pytest.mark.parametrize("caller, limit", [(STRANGER, 8), (READER, 32), (SIGNED_IN, 128)])
def test_no_request_takes_more_memory_than_its_caller_is_allowed(sweep, caller, limit):
    costliest = max(
        (one for one in sweep.site.costs if one.caller == caller), key=lambda one: one.memory
    )
    assert MIB < costliest.memory < limit * MIB, costliest
