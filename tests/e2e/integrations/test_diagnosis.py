"""`postern doctor` tries each integration's receiver, and sends it no notice."""

from contextlib import closing

import pytest

from support.accounts import Person
from support.certificates import make_certificate
from support.mocks.google import Spreadsheet, local_settings
from support.mocks.mailbox import Mailbox
from support.mocks.payments.midtrans import Midtrans
from support.mocks.payments.stripe import Stripe
from support.mocks.receiver import Integration, webhook_to


def doctor(site, status=0, **variables):
    finished = site.run("doctor", "--only", "integrations", status=status, variables=variables)
    return " ".join(finished.stdout.split())


def test_the_doctor_tries_each_receiver_and_sends_nothing(new_site, tmp_path, receiver):
    certificate = make_certificate(tmp_path)
    site = new_site(**local_settings(outbound_ca_file=certificate)).start()
    admin = Person(site, "admin")
    assert "cannot reset their own passwords" in doctor(site)
    with closing(Mailbox("starttls", certificate)) as mailbox:
        mailbox.integrate(admin)
        webhook, sheet = webhook_to(receiver, admin), Spreadsheet(admin)
        sheet.connect()
        vault = site.storage.query("SELECT * FROM vault ORDER BY name")
        report = doctor(site)
        assert '"mail" accepts a connection' in report and len(mailbox.logins) == 1
        assert '"webhook" accepts a connection' in report
        assert "fresh token" in report and sheet.account.grants[-1] == "refresh_token"
        assert site.storage.query("SELECT * FROM vault ORDER BY name") == vault

        password, mailbox.password = mailbox.password, "another"
        sheet.account.revoke()
        report = doctor(site, 1, POSTERN_WEBHOOK_ALLOW_PRIVATE="false")
        assert "refused the login: 535" in report and password not in report
        assert "needs the setting webhook_allow_private" in report and "invalid_grant" in report
        assert mailbox.letters == receiver.calls == sheet.account.rows == []

        receiver.status = 410
        webhook.failure()
        assert f"turn it on again or delete it at {webhook.page}" in doctor(site, 1)


@pytest.mark.parametrize("mock", [Stripe, Midtrans])
def test_the_doctor_tries_a_payment_providers_key_and_starts_no_payment(new_site, mock):
    with closing(mock()) as provider:
        site = new_site(**provider.settings).start()
        admin = Person(site, "admin")
        Integration(admin, "manual", instructions="Pay by transfer.")
        provider.connect(admin)
        assert f'"{mock.__name__}" accepts the' in doctor(site)
        assert provider.calls and not provider.payments
        provider.outage = "error"
        assert f"{mock.__name__} answered" in doctor(site, 1)
