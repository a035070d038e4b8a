"""Setting up a second factor and signing in with it, as a person with a phone does."""

import subprocess
from urllib.parse import parse_qs, unquote, urlsplit

import pytest

from support.accounts import PASSWORD, add_user
from support.totp import Authenticator


def scan(browser, folder):
    code = browser.find(".qr-code")
    browser.evaluate("arguments[0].scrollIntoView({block: 'center', behavior: 'instant'})", code)
    (folder / "code.png").write_bytes(code.screenshot_as_png)
    command = ["zbarimg", "--quiet", "--raw", "--nodbus", folder / "code.png"]
    return subprocess.check_output(command, text=True, timeout=30).strip()


def begin(browser, site, name=None):
    name = browser.sign_in(site, name=name)
    browser.open(f"{site.url}/settings")
    browser.press("Set up")
    browser.submit("Continue", password=PASSWORD)
    return name


def test_a_person_enrols_saves_the_recovery_codes_and_signs_in(site, either_browser, tmp_path):
    browser = either_browser
    name = begin(browser, site)
    key = browser.find("#key").text.replace(" ", "")
    assert scan(browser, tmp_path) == f"otpauth://totp/Postern:{name}?secret={key}&issuer=Postern"
    app = Authenticator(site, key)
    browser.submit("Turn on", code=app.code())
    codes = browser.find("#recovery-codes").text.splitlines()
    browser.click("Download")
    assert len(codes) == 10 and browser.download().read_text().splitlines()[-10:] == codes
    for otp in app.code(), codes[0]:
        browser.driver.delete_all_cookies()
        browser.open(f"{site.url}/settings/two-factor")
        browser.submit("Sign in", username=name, password=PASSWORD)
        browser.submit("Sign in", otp=otp)
    assert "9 left" in browser.text
    browser.submit("Turn off", otp=app.code())
    assert "Two-factor authentication is off" in browser.text


@pytest.mark.parametrize(
    "site_name, issuer",
    [("Café: 地図 & Co", "Café 地図 & Co"), ("地" * 60, "地" * 33)],
    ids=["colon", "long"],
)
def test_the_picture_names_any_site_and_user(new_site, browser, tmp_path, site_name, issuer):
    site = new_site(site_name=site_name).start()
    begin(browser, site, add_user(site, name="zoë"))
    uri = urlsplit(scan(browser, tmp_path))
    assert (uri.scheme, uri.netloc, unquote(uri.path)) == ("otpauth", "totp", f"/{issuer}:zoë")
    key = browser.find("#key").text.replace(" ", "")
    assert parse_qs(uri.query) == {"secret": [key], "issuer": [issuer]}
