"""Headless Chromium, and another site for it to visit."""

import base64
import os
import secrets
import shutil
import struct
import threading
import zlib
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from selenium.webdriver.common import utils
from selenium.webdriver.common.by import By
from selenium.webdriver.support.select import Select

from support.accounts import PASSWORD, add_user
from support.waiting import eventually

HEIGHT = 600
FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--no-first-run",
    "--no-proxy-server",
    "--mute-audio",
    "--ignore-certificate-errors",  # The sites that serve HTTPS sign their own.
    "--autoplay-policy=no-user-gesture-required",
    "--force-color-profile=srgb",
    # Chromium draws no toolbar and reuses one renderer process, since starting one costs more than
    # loading a page. The rules between origins still hold.
    "--kiosk",
    "--process-per-site",
    "--renderer-process-limit=1",
    "--disable-site-isolation-trials",
    "--disable-features=SpareRendererForSitePerProcess,RenderDocument,"
    "InitialWebUI,WebUIOmniboxPopup,WebUIOmniboxAimPopup",
    # localhost and every name under .test are the loopback address, and no other name resolves.
    "--host-resolver-rules=MAP *.test 127.0.0.1, MAP localhost 127.0.0.1,"
    " MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Each of these has Chromium examine every form or keystroke.
UNUSED_FEATURES = [
    "autofill.credit_card_enabled",
    "autofill.profile_enabled",
    "browser.enable_spellchecking",
    "credentials_enable_service",
    "translate.enabled",
]
BLOCKED = 2
# One call, where asking Selenium about each element takes two.
FIRST_SHOWN = """[...document.querySelectorAll(arguments[0])].find(
    (element) => element.checkVisibility({opacityProperty: true, visibilityProperty: true})
        && [null, element.innerText.trim()].includes(arguments[1]))"""
# Selects a text field's content, as Tab does. Gives false for any other control.
SELECT_TEXT = """((field) => {
    field.focus();
    const isText = ["text", "textarea", "email", "password", "search", "url"].includes(field.type);
    return isText && !field.readOnly && document.activeElement == field && (field.select(), true);
})(arguments[0])"""
# One call, where typing takes several for each key.
SET_VALUES = """Object.entries(arguments[0]).forEach(
    ([name, value]) => document.querySelector(`input[name=${name}]`).value = value)"""


def find_program(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    assert found, f"the browser tests need {names[0]} on the PATH"
    return found


def first_pixel(png):
    offset, compressed = len(b"\x89PNG\r\n\x1a\n"), b""
    while offset < len(png):
        length, kind = struct.unpack_from(">I4s", png, offset)
        data, _checksum = struct.unpack_from(f">8x{length}sI", png, offset)
        compressed += data if kind == b"IDAT" else b""
        offset += struct.calcsize(f">I4s{length}sI")
    # A row starts with its filter, and no filter changes the first pixel.
    return tuple(zlib.decompress(compressed)[1:4])


class LoopbackService(Service):
    """Selenium's own goes by the name localhost, which a minimal system cannot resolve."""

    @property
    def service_url(self):
        return f"http://127.0.0.1:{self.port}"

    def is_connectable(self):
        return utils.is_connectable(self.port, "127.0.0.1")


class Browser:
    """A browser with a new profile. `driver` is Selenium's, for whatever is not here."""

    def __init__(self, folder, javascript=True, width=800):
        self.downloads = folder / "downloads"
        self.downloads.mkdir()
        self.messages = []
        self.javascript = javascript
        self.width = width
        options = webdriver.ChromeOptions()
        options.binary_location = find_program("chromium", "chromium-browser", "google-chrome")
        for flag in [*FLAGS, f"--user-data-dir={folder / 'profile'}"]:
            options.add_argument(flag)
        if os.geteuid() == 0:
            options.add_argument("--no-sandbox")
        preferences = dict.fromkeys(UNUSED_FEATURES, False)
        preferences["download.default_directory"] = str(self.downloads)
        if not javascript:
            preferences["profile.managed_default_content_settings.javascript"] = BLOCKED
        options.add_experimental_option("prefs", preferences)
        options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
        # Under another locale, Chromium drops what is not ASCII from the names of downloads.
        service = LoopbackService(
            find_program("chromedriver"), env={**os.environ, "LC_ALL": "C.UTF-8"}
        )
        self.driver = webdriver.Chrome(service=service, options=options)
        self.driver.set_page_load_timeout(30)
        self.resize(width)

    def close(self):
        self.driver.quit()

    def resize(self, width):
        """Sets the width of the page, which may be narrower than any window."""
        size = {"width": width, "height": HEIGHT, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)

    def reset(self):
        """Forgets the page, cookies, cache, console, downloads and any resizing."""
        self.open("about:blank")
        self.resize(self.width)
        self.driver.execute_cdp_cmd("Network.clearBrowserCookies", {})
        self.clear_cache()
        self.driver.get_log("browser")
        self.messages.clear()
        for download in self.downloads.iterdir():
            download.unlink()

    def clear_cache(self):
        self.driver.execute_cdp_cmd("Network.clearBrowserCache", {})

    def open(self, url):
        self.driver.get(url)

    def find(self, selector):
        return eventually(lambda: self.driver.find_elements(By.CSS_SELECTOR, selector))[0]

    def follow(self, selector):
        """Clicks something that leads to another address."""
        before = self.url
        self.find(selector).click()
        eventually(lambda: self.url != before)

    def find_shown(self, selector, text=None):
        """The first match that is on the screen and, if `text` is given, reads exactly that."""
        element = self.evaluate(FIRST_SHOWN, selector, text)
        assert element, f"no {text or selector} on the page:\n{self.text}"
        return element

    def field(self, name):
        return self.find_shown(f'[name="{name}"]')

    def value(self, name):
        return self.field(name).get_property("value")

    def fill(self, **values):
        """Sets fields by name: to a text, an option's label, a file's path, or True to tick."""
        for name, value in values.items():
            field = self.field(name)
            if isinstance(value, str) and value and self.evaluate(SELECT_TEXT, field):
                # As a phone's keyboard enters a word. Each separate key would cost a frame.
                self.driver.execute_cdp_cmd("Input.insertText", {"text": value})
            elif field.tag_name == "select":
                Select(field).select_by_visible_text(value)
            elif isinstance(value, bool):
                if field.is_selected() != value:
                    field.click()
            else:
                field.clear()
                field.send_keys(str(value))

    def click(self, text):
        """Clicks the button, link or summary with this text. Use press() if it leads on."""
        self.find_shown("button, a, summary", text).click()

    @contextmanager
    def next_page(self):
        """Waits at its end for another page, whether the browser or a script fetches it."""
        self.evaluate("document.body.isLeft = true")
        yield
        eventually(
            lambda: self.evaluate("document.readyState == 'complete' && !document.body.isLeft")
        )

    def press(self, text):
        """Clicks the button or link with this text, and waits for the next page."""
        with self.next_page():
            self.click(text)

    def submit(self, button, **values):
        """Fills fields by name, and presses the button with this text."""
        self.fill(**values)
        with self.next_page():
            self.find_shown("button", button).click()

    def sign_in(self, site, role="member", name=None, url=None):
        """As a new user of `role`, or as the existing user `name`. Returns the name."""
        name = name or add_user(site, role)
        self.open(f"{url or site.public_url}/login")
        self.evaluate(SET_VALUES, {"username": name, "password": PASSWORD})
        self.submit("Sign in")
        # On a phone, the button that signs out is in the folded menu.
        self.find("form[action$='/logout']")
        return name

    @contextmanager
    def other_tab(self):
        """Works in a new tab, then closes it and returns to this one."""
        first = self.driver.current_window_handle
        self.driver.switch_to.new_window("tab")
        try:
            yield
        finally:
            self.driver.close()
            self.driver.switch_to.window(first)

    def evaluate(self, expression, *arguments):
        """The value of a JavaScript expression, awaited if it is a promise."""
        return self.driver.execute_script(f"return ({expression})", *arguments)

    @property
    def text(self):
        return self.find("body").text

    @property
    def url(self):
        return self.driver.current_url

    @property
    def overflow(self):
        """By how many pixels the page scrolls sideways."""
        page = "document.documentElement"
        return self.evaluate(f"{page}.scrollWidth - {page}.clientWidth")

    @property
    def errors(self):
        """The console's errors since the last reset, but for the icon that browsers ask for."""
        self.messages += self.driver.get_log("browser")
        severe = [entry["message"] for entry in self.messages if entry["level"] == "SEVERE"]
        return [message for message in severe if "/favicon.ico" not in message]

    @property
    def policy_errors(self):
        return [message for message in self.errors if "Content Security Policy" in message]

    def colour_at(self, x, y):
        """The red, green and blue on the screen, which also sees into frames and viewers."""
        clip = {"x": x, "y": y, "width": 1, "height": 1, "scale": 1}
        shot = self.driver.execute_cdp_cmd("Page.captureScreenshot", {"clip": clip})
        return first_pixel(base64.b64decode(shot["data"]))

    def download(self):
        """Waits for the only download to finish, and returns its path."""

        def finished():
            paths = list(self.downloads.iterdir())
            is_busy = any(path.name[0] == "." or path.suffix == ".crdownload" for path in paths)
            return not is_busy and paths

        (path,) = eventually(finished)
        return path


class OtherSite:
    """Serves pages that belong to somebody else, under any name that ends in .test."""

    def __init__(self):
        self.pages = pages = {}

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                self.send_response(200 if self.path in pages else 404)
                self.send_header("Content-Type", "text/html; charset=utf-8")
                self.end_headers()
                self.wfile.write(pages.get(self.path, "").encode())

            def log_message(self, *arguments):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        threading.Thread(target=self.server.serve_forever, daemon=True).start()

    def page(self, host, body=""):
        """Publishes a page, and returns its URL."""
        path = f"/{secrets.token_hex(8)}"
        self.pages[path] = f"<!doctype html><title>Other site</title><body>{body}"
        return f"http://{host}:{self.server.server_port}{path}"

    def close(self):
        self.server.shutdown()
        self.server.server_close()
