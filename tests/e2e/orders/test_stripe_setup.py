"""Setting Stripe up, and the strictness of its mock."""

from contextlib import closing

import pytest

from support.accounts import Person, Visitor
from support.markup import open_page
from support.mocks.payments import stripe_sdk
from support.mocks.payments.stripe import EVENTS, Stripe
from support.mocks.receiver import INTEGRATIONS
from support.stripe_shop import ROOMY, StripeShop


@pytest.fixture(scope="module")
def stripe():
    with closing(Stripe()) as stripe:
        yield stripe


@pytest.fixture(scope="module")
def admin(new_shared_site, stripe):
    return Person(new_shared_site(**ROOMY, **stripe.settings).start(), "admin")


@pytest.mark.parametrize("pasted", ["{}", " {} ", "{}\r\n", "\u00a0{}\u200b", '"{}"', "'{}'\n"])
def test_keys_work_as_people_paste_them(stripe, admin, pasted):
    keys = {name: pasted.format(key) for name, key in stripe.credentials.items()}
    with closing(stripe.connect(admin, **keys)) as integration:
        integration.test().expect(200)
        assert stripe.foreign_payment().pay()[0].reply.status == 200


@pytest.mark.parametrize(
    "name, value, advice",
    [
        ("secret_key", "pk_live_51Abc", "publishable key"),
        ("secret_key", "whsec_Abc", "must start with sk_live_"),
        ("secret_key", "sk_live_...wXyZ", "copied whole"),
        ("secret_key", "sk_test_Abc\r\nHeader: 1", "copied whole"),
        ("webhook_secret", "sk_test_Abc", "starts with whsec_"),
        ("webhook_secret", "we_1Abc", "starts with whsec_"),
        ("webhook_secret", "whsec_••••", "copied whole"),
        ("webhook_secret", "", "required"),
    ],
)
def test_a_wrong_kind_of_key_is_named_and_not_repeated(stripe, admin, name, value, advice):
    reply = admin.post(f"{INTEGRATIONS}/stripe", json={**stripe.credentials, name: value})
    assert advice in reply.expect(400).json["fields"][name]
    assert "Abc" not in reply.text


def test_the_test_names_a_bad_key_and_a_missing_permission_but_shows_no_key(stripe, admin):
    with closing(stripe.connect(admin, secret_key="rk_test_Revoked")) as integration:
        assert "does not accept the secret key" in integration.failure()
        assert "Revoked" not in str(integration.state)
        integration.change(secret_key=stripe.secret_key).expect(200)
        stripe.forbidden_paths.add("/v1/disputes")
        assert "read /v1/disputes" in integration.failure()
        assert stripe.secret_key not in str(integration.state)
        stripe.forbidden_paths.clear()
        stripe.outage = "down"
        assert "Stripe cannot be reached" in integration.failure()
        stripe.outage = None
        integration.test().expect(200)
    assert "k_test_" not in admin.site.log
    assert {call.method for call in stripe.calls} == {"GET"}


def test_the_form_gives_the_url_and_the_events_and_warns_of_a_sandbox(stripe, admin):
    page = open_page(Visitor(admin.site).sign_in(name=admin.name), "/admin/integrations/stripe")
    assert page.one(id="webhook-url")["value"] == f"{admin.site.public_url}/api/payments/stripe"
    listed = {item.text for item in page.all("li")}
    assert all(listed & set(kinds) for kinds in EVENTS.values())
    refused = page.send("Save", 400, **{**stripe.credentials, "secret_key": "pk_test_Abc"})
    assert "publishable" in refused.errors["secret_key"]
    saved = refused.send("Save", **stripe.credentials)
    assert "This is a sandbox key" in saved.text
    assert "It last worked on" in saved.send("Test").text
    assert "This is a sandbox key" in saved.send("Save").text
    live = saved.send("Save", secret_key="sk_live_Abc")
    assert "This is a sandbox key" not in live.text
    for key in *stripe.credentials.values(), "_Abc":
        assert key not in refused.reply.text + saved.reply.text + live.reply.text
    live.send("Yes, delete it")
    stripe.site = admin.site
    assert stripe.foreign_payment().pay()[0].reply.status == 404


def test_a_live_account_sells_and_its_orders_go_on_after_it_is_turned_off(new_site):
    with closing(Stripe(is_live=True)) as stripe:
        shop = StripeShop(new_site, stripe)
        order = shop.order()
        shop.integration.change(is_enabled=False).expect(200)
        assert shop.check_out().status in (400, 409)
        order.payment.pay()
        assert order.status == "paid"
        order.refund().expect(200)


def test_the_mock_refuses_what_stripe_would():
    def create(currency="eur", amount=1990, key=None, **more):
        price = {"currency": currency, "unit_amount": amount, "product_data": {"name": "Book"}}
        session = {
            "mode": "payment",
            "line_items": [{"quantity": 1, "price_data": price}],
            "success_url": stripe.url,
            "managed_payments": {"enabled": False},
            **more,
        }
        options = [{"idempotencyKey": key}] if key else []
        return stripe_sdk.call(stripe, "checkout.sessions.create", session, *options)

    with closing(Stripe()) as stripe:
        assert create(key="once") == create(key="once")
        for message, change in [
            ("same parameters", {"key": "once", "amount": 1991}),
            ("unknown parameter", {"payment_method_types": ["card"]}),
            ("Invalid line_items", {"amount": 19.9}),
            ("at least 50 cents", {"currency": "idr", "amount": 49_000}),
            ("divisible by 100", {"currency": "isk", "amount": 950}),
        ]:
            with pytest.raises(stripe_sdk.SdkError, match=message):
                create(**change)
        assert len(stripe.payments) == 1
