"""Webhooks: what is sent, how it is signed, and where it may go."""

import base64
import socket
from contextlib import ExitStack, closing, suppress

import pytest

from support.accounts import Person, Visitor, fail
from support.assets import refused_fields
from support.markup import open_page
from support.mocks.receiver import INTEGRATIONS, Call, Receiver, webhook_to


def test_the_receiver_accepts_the_example_of_the_standard():
    headers = {
        "webhook-id": "msg_p5jXN8AQM9LWM0D4loKWxJek",
        "webhook-timestamp": "1614265330",
        "webhook-signature": "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE=",
    }
    secret = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"
    assert Call("POST", "/", headers, b'{"test": 2432232314}').is_signed_with(secret)
    assert not Call("POST", "/", headers, b'{"test": 2432232315}').is_signed_with(secret)


def test_each_webhook_gets_its_chosen_events_under_its_own_signature(
    site, admin, receiver, webhook
):
    with closing(Receiver()) as other, closing(webhook_to(other, admin, "auth_success")) as logins:
        member = Person(site, headers={"User-Agent": 'Agent "%s" \\'})
        fail(site, "nobody", 5, source="127.0.0.2")
        (alert,), (login,) = receiver.wait_for(1), other.wait_for(1)
    assert (alert.json["type"], alert.json["data"]["metadata"]["rule"]) == (
        "alert",
        "failed_logins",
    )
    query = f"event_type=auth_success&username={member.name}"
    (event,) = admin.get(f"/api/admin/audit?{query}").expect(200).json["items"]
    assert login.json == {"type": "auth_success", "timestamp": event["timestamp"], "data": event}
    assert alert.id != login.id and not login.is_signed_with(webhook.created["secret"])
    for call, secret in (alert, webhook.created["secret"]), (login, logins.created["secret"]):
        assert (call.method, call.target) == ("POST", "/hook")
        assert call.headers["Content-Type"] == "application/json"
        assert call.is_signed_with(secret) and "." not in call.id
        assert abs(int(call.headers["webhook-timestamp"]) - site.now()) < 60
        assert secret.startswith("whsec_") and 24 <= len(base64.b64decode(secret[6:])) <= 64


@pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
def test_a_redirect_is_a_failure_and_is_not_followed(receiver, webhook, status):
    receiver.status, receiver.reply_headers = status, {"Location": f"{receiver.url}/elsewhere"}
    assert f"the receiver answered {status}" in webhook.failure()
    assert [call.target for call in receiver.calls] == ["/hook"]


def test_a_url_and_events_are_checked(admin, receiver, webhook):
    address = f"127.0.0.1:{receiver.port}"
    for url in f"ftp://{address}/", f"http://me:secret@{address}/", f"http://{address}/\r\nA: b":
        assert refused_fields(webhook.change(url=url)) == {"url"}
    for events in [], ["not a type"], ["alert", "alerts"]:
        reply = admin.post(f"{INTEGRATIONS}/webhook", json={"url": receiver.url, "events": events})
        assert refused_fields(reply) == {"events"}
    admin.put(f"{webhook.path}/mail", json={}).expect(404)
    assert webhook.change(name="Renamed").expect(200).json["url"] == f"{receiver.url}/hook"
    assert webhook.state["events"] == ["alert"]


def test_the_pages_add_test_change_and_delete_a_webhook(site, admin, receiver):
    browser = Visitor(site).sign_in(name=admin.name)
    form = open_page(browser, "/admin/integrations").follow("Add a webhook")
    assert form.send("Save", 400, url=receiver.url).errors.keys() == {"events"}
    shown = form.send("Save", name="<Chat>", url=receiver.url, events="alert, code_success")
    secret = shown.one(id="secret")["value"]
    page = shown.follow("Go on to test it")
    assert page.heading == "<Chat>" and secret not in page.reply.text
    assert "The test was accepted" in page.send("Send a test").text
    assert receiver.calls[0].is_signed_with(secret) and receiver.calls[0].json["type"] == "test"
    page = page.send("Save", url=f"{receiver.url}/moved")
    assert page.form("Save").values["events"] == "alert, code_success"
    receiver.status = 500
    assert "answered 500" in open_page(browser, "/admin/integrations").send("Test", 409).text
    assert receiver.calls[1].target == "/moved"
    assert "Failing" in open_page(browser, "/admin/integrations").text
    assert "No integrations yet" in page.send("Yes, delete it").text
    actions = [event["metadata"]["action"] for event in site.events("admin_action")[-3:]]
    assert actions == ["integration_created", "integration_changed", "integration_deleted"]


def test_a_loopback_receiver_needs_the_setting_by_address_and_by_name(site, receiver, webhook):
    webhook.test().expect(200)
    with ExitStack() as afterwards:
        # localhost is ::1 too, where there is IPv6. That port must not be someone else's.
        with suppress(OSError):
            afterwards.enter_context(socket.socket(socket.AF_INET6)).bind(("::1", receiver.port))
        site.restart(webhook_allow_private=None)
        afterwards.callback(site.restart, webhook_allow_private="true")
        for host in "127.0.0.1", "localhost":
            webhook.change(url=f"http://{host}:{receiver.port}/hook").expect(200)
            assert "needs the setting webhook_allow_private" in webhook.failure()
    assert len(receiver.calls) == 1
