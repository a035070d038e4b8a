"""A buyer's page with players, in a real browser."""

import zipfile

from support.courses import CONTENTS, Course
from support.waiting import eventually

VIDEO = "document.querySelector('video')"
GREEN, BLUE = (0, 255, 0), (0, 0, 255)
CENTRE = """(element => {
    element.scrollIntoView({block: "center"});
    const box = element.getBoundingClientRect();
    return [scrollX + box.x + box.width * 0.6, scrollY + box.y + box.height * 0.3];
})(document.querySelector(arguments[0]))"""


def shows(browser, selector, colour):
    """Video comes back a little off, and darker under its controls."""
    seen = browser.colour_at(*browser.evaluate(CENTRE, selector))
    return all(abs(left - right) <= 60 for left, right in zip(seen, colour))


def open_row(browser, file_id):
    browser.find(f"#file-{file_id} summary").click()


def test_a_buyer_on_a_phone_redeems_plays_seeks_and_downloads(site, either_browser):
    phone, course = either_browser, Course(site)
    phone.resize(360)
    phone.sign_in(site)
    phone.open(site.url + course.path)
    assert "What is included" in phone.text and phone.overflow == 0
    phone.submit("Redeem", code=course.shop.codes(course.asset)[0])
    assert phone.evaluate(f"{VIDEO}.readyState") == 0 and not list(phone.downloads.iterdir())

    open_row(phone, course.video)
    if not phone.javascript:
        phone.find("video").send_keys(" ")
    eventually(lambda: phone.evaluate(f"{VIDEO}.currentTime > 0"))
    for second, colour in (25, BLUE), (5, GREEN):
        phone.evaluate(f"{VIDEO}.pause(), {VIDEO}.currentTime = {second}")
        eventually(lambda: shows(phone, "video", colour))
    assert phone.overflow == 0

    with phone.next_page():
        phone.find(f"#file-{course.notes} button").click()
    saved = phone.download()
    assert (saved.name, saved.read_bytes()) == ("Ghi chú.txt", b"Notes.")
    saved.unlink()
    # The page ignores taps on its other buttons for a moment, in case they are a double tap.
    eventually(lambda: phone.evaluate("document.getAnimations().length == 0"))
    with phone.next_page():
        phone.find("#files header button").click()
    with zipfile.ZipFile(phone.download()) as archive:
        assert {name: archive.read(name) for name in archive.namelist()} == CONTENTS
    assert "1 download left" in phone.find(f"#file-{course.notes}").text
    assert phone.overflow == 0 and phone.errors == []


def test_a_pdf_shows_in_a_wide_page_and_is_a_link_on_a_phone(site, either_browser):
    browser, course = either_browser, Course(site, type="free")
    browser.resize(1100)
    browser.open(site.url + course.path)
    assert browser.evaluate("window.length") == 0, "the viewer is not loaded before its row opens"
    open_row(browser, course.pdf)
    eventually(lambda: shows(browser, "object", GREEN))
    assert browser.policy_errors == []
    browser.resize(360)
    assert not browser.find("object").is_displayed()
    link = browser.find_shown("a", "Open the PDF in a new tab")
    assert link.get_attribute("href") == site.url + course.stream(course.pdf)


def test_one_lesson_plays_at_a_time_and_a_refused_one_is_explained(site, browser):
    course = Course(site)
    buyer = course.buyer()
    browser.sign_in(site, name=buyer.name)
    browser.open(site.url + course.path)
    open_row(browser, course.video)
    eventually(lambda: browser.evaluate(f"{VIDEO}.currentTime > 0"))
    course.shop.act("revoke", buyer.code)
    open_row(browser, course.audio)
    eventually(lambda: browser.evaluate(f"{VIDEO}.paused") and "This did not play" in browser.text)
