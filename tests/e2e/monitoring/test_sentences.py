"""The audit log as sentences."""

import json
import re
from urllib.parse import urlencode

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from support.accounts import Person, Visitor, add_user, fail
from support.assets import Shop, receive
from support.links import Backend
from support.markup import open_page
from support.site import ROOT
from support.tour import take_tour, tour_settings
from support.waiting import eventually

UNWORDED = "caused the event"
ROOMY = {f"rate_limit_{kind}": 100_000 for kind in ("public", "auth", "admin", "client", "pub")}
# The argument that names the action, in a call of audit_record_action() or of a wrapper for it.
ACTION = re.compile(
    r"\b(?:audit_record_action|record_action|record_change|act_on_code)\(\s*[^,()]+,([^,;]+),"
)


@pytest.fixture(scope="module")
def site(new_shared_site):
    return new_shared_site(**ROOMY, login_delay=0).start()


@pytest.fixture(scope="module")
def browser(site):
    return Visitor(site).sign_in("admin")


def sentences_on(page):
    return [sentence.text for sentence in page.all("span", **{"class": "sentence"})]


def sentences(browser, **query):
    return sentences_on(open_page(browser, f"/admin/audit?{urlencode(query)}"))


def insert(site, username, event_type, resource=None, **metadata):
    site.storage.query(
        "INSERT INTO audit_events (occurred_at, last_at, event_type, outcome, username, resource,"
        " metadata, is_suspicious, count) VALUES (?, ?, ?, 'success', ?, ?, ?, 0, 1)",
        *[int(site.now() * 1000)] * 2,
        *(event_type, username, resource, json.dumps(metadata)),
    )


def test_a_purchase_reads_as_sentences_with_the_raw_events_folded(site, browser):
    shop, ana = Shop(site), Person(site, name=add_user(site, name="ana"))
    asset = shop.add(title="Report", type="free")
    receive(ana, asset)
    eventually(lambda: "ana downloaded Report" in sentences(browser, username="ana"))
    page = open_page(browser, "/admin/audit?username=ana")
    assert sentences_on(page) == [
        "ana downloaded Report",
        "ana started to download Report",
        "ana asked to download Report",
        "ana signed in",
    ]
    raw = page.one("table").all("details")[0]
    assert "open" not in raw.attributes
    assert "download_complete" in raw.text and f"asset:{asset['id']}" in raw.text
    assert sentences_on(page.follow("Report"))[-1].endswith(" added Report")

    Person(site, "admin").delete(f"/api/admin/assets/{asset['id']}").expect(200)
    told = sentences(browser, resource=f"asset:{asset['id']}")
    assert told[0].endswith(" deleted Report")
    assert told[1] == f"ana downloaded asset #{asset['id']}"


def test_clients_commands_and_strangers_are_named(site, browser):
    Backend(site, name="shop", by_command=True).permanent(name="map.pdf")
    assert "The client shop made the link to map.pdf" in sentences(browser)
    assert "The operator added the client key shop" in sentences(browser)
    fail(site, "mallory", 5, source="127.0.0.9")
    told = "Someone failed to sign in under the unknown name mallory"
    eventually(lambda: told in sentences_on(open_page(browser, "/admin/alerts")))


def test_a_refused_credential_is_a_failed_sign_in_only_if_it_is_about_a_user(site, browser):
    insert(site, "late", "auth_failure", "package:tool")
    insert(site, "late", "auth_failure", "user:999999")
    assert sentences(browser, username="late") == [
        "Someone failed to sign in as user #999999",
        "late sent credentials that were refused",
    ]


def test_what_has_no_wording_still_reads(site, browser):
    insert(site, "old", "parcel_sent")
    insert(site, "old", "admin_action", "widget:3", action="widget_made")
    insert(site, "old", "admin_action", "asset:x", action=["asset_changed"])
    assert sentences(browser, username="old") == [
        "old caused the event “admin action” for asset #x",
        "old caused the event “widget made” for widget:3",
        "old caused the event “parcel sent”",
    ]


def test_every_type_and_action_that_the_program_writes_has_wording(site, browser):
    hook = {"name": "All", "url": "https://hooks.example/", "events": ["none"]}
    refusal = Person(site, "admin").post("/api/admin/integrations/webhook", json=hook).expect(400)
    types = set(refusal.json["fields"]["events"].split("the types are ")[1].split(", "))
    source = "".join(path.read_text() for path in (ROOT / "src").rglob("*.c"))
    actions = set(re.findall(r'"(\w+)"', "".join(ACTION.findall(source))))
    assert {"download_complete", "alert"} < types and {"rekey", "asset_changed"} < actions
    # The blog puts these names together.
    verbs = "created", "changed", "deleted"
    actions |= {f"{kind}_{verb}" for kind in ("post", "page") for verb in verbs}
    for name in types - {"admin_action"}:
        insert(site, "every", name)
    for name in actions:
        insert(site, "every", "admin_action", action=name)
    told = sentences(browser, username="every", per_page=200)
    assert len(told) == len(types) - 1 + len(actions)
    assert [sentence for sentence in told if UNWORDED in sentence] == []


def test_the_events_of_every_operation_have_wording_and_names(new_site):
    site = new_site(**tour_settings(comment_rate=1000, revoked_token_block=0, **ROOMY)).start()
    browser = Visitor(site).sign_in(name=take_tour(site).name)
    told = [one for page in (1, 2) for one in sentences(browser, per_page=200, page=page)]
    assert len(told) > 100
    assert [one for one in told if re.search(rf"{UNWORDED}|[{{}}]|\b[a-z_]+:\w", one)] == []


def test_any_name_stays_text_in_a_sentence(site, browser):
    @given(st.text("<>&\"'{}|/=abé報%", min_size=1, max_size=30))
    @example("<script>alert(1)</script>")
    @example("{who}{{username}}")
    def check(title):
        insert(site, "typist", "admin_action", "post:999999", action="post_deleted", title=title)
        assert sentences(browser, username="typist", per_page=1) == [f"typist deleted {title}"]

    check()
