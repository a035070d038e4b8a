"""The list of a product's files, before and after buying it."""

import io
import zipfile

import pytest

from support.accounts import Visitor
from support.assets import Shop, started_url
from support.courses import CONTENTS, FILM, Course
from support.forms import Filled
from support.markup import open_page
from support.waiting import eventually

ZIP_BUTTON = "Download all (ZIP)"


@pytest.fixture(scope="module")
def shop(site):
    return Shop(site)


def buyers_page(course, **code_fields):
    visitor = Visitor(course.site).sign_in(name=course.buyer(**code_fields).name)
    return open_page(visitor, course.path)


def press(page, course, **wanted):
    """Sends the Download form that has these values. Returns the next page, and the file."""
    (form,) = [one for one in page.all("form") if wanted.items() <= one.values.items()]
    reply = page.visitor.submit(form["action"], **form.values)
    after = Filled(page, f"{course.path}/download").page_after(reply)
    return after, page.visitor.get(started_url(after)).expect(200).body


def row(page, file_id):
    return page.one("li", id=f"file-{file_id}").text


def test_a_visitor_sees_what_is_included_and_nothing_to_play(site, shop):
    course = Course(site, shop)
    course.change(course.notes, title="<b>Notes</b>").expect(200)
    page = open_page(Visitor(site), course.path)
    assert "Welcome.mp4 Video · 3.2 KiB Plays in the browser" in row(page, course.video)
    assert "<b>Notes</b> TXT · 6 B" in row(page, course.notes)
    assert "/streams/" not in page.reply.text and ZIP_BUTTON not in page.text
    assert "media-src" not in page.reply.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    "limit, window, words",
    [
        ("", "", "A code gives 3 downloads of each file Access for 30 days"),
        ("1", "12h", "A code gives 1 download of each file Access for 12 hours"),
        ("unlimited", "unlimited", "Unlimited downloads No time limit"),
    ],
)
def test_the_page_states_the_terms_before_purchase(site, shop, limit, window, words):
    course = Course(site, shop, max_downloads=limit, redownload_window=window)
    assert words in open_page(Visitor(site), course.path).text
    shop.codes(course.asset)
    assert words in open_page(Visitor(site), course.path).text


def test_redeeming_leads_to_the_list_and_starts_nothing(site, shop):
    course = Course(site, shop)
    page = open_page(Visitor(site).sign_in(), course.path)
    page = page.send("Redeem", code=shop.codes(course.asset)[0])
    assert "Your files" in page.text and "Refresh" not in page.reply.headers
    assert page.one("video")["preload"] == page.one("audio")["preload"] == "none"
    assert page.visitor.get(page.one("video")["src"]).body == FILM


def test_each_button_gives_its_own_file_and_counts_down_only_that(site, shop):
    course = Course(site, shop)
    page = buyers_page(course)
    for file_id, name in (course.notes, "Ghi chú.txt"), (course.pdf, "Workbook.pdf"):
        page, content = press(page, course, file_id=str(file_id))
        assert content == CONTENTS[name] and page.text.count("has started") == 1
        assert "2 downloads left" in row(page, file_id) and "has started" in row(page, file_id)
        assert "3 downloads left" in row(page, course.video)


def test_the_zip_has_the_size_that_its_button_states_and_costs_one_of_each(site, shop):
    course = Course(site, shop)
    before = buyers_page(course)
    page, content = press(before, course, all="true")
    assert f"{ZIP_BUTTON} {len(content) / 1024:.1f} KiB" in before.text
    assert zipfile.ZipFile(io.BytesIO(content)).namelist() == list(CONTENTS)
    assert page.text.count("2 downloads left") == 4 and page.text.count("has started") == 1


def test_the_page_explains_a_zip_that_a_used_up_file_rules_out(site, shop):
    course = Course(site, shop)
    page, _ = press(buyers_page(course, max_downloads=1), course, file_id=str(course.video))
    eventually(lambda: "needs a download left" in open_page(page.visitor, course.path).text)
    page = open_page(page.visitor, course.path)
    assert not page.all("input", name="all") and "No downloads left" in row(page, course.video)
    assert len(page.all("input", name="file_id")) == 3 and page.all("video")


def test_a_buyer_without_limits_is_shown_no_count_and_no_date(site, shop):
    course = Course(site, shop, max_downloads="unlimited", redownload_window="unlimited")
    page, _ = press(buyers_page(course), course, file_id=str(course.pdf))
    for shown in page, open_page(page.visitor, "/library"):
        assert "Unlimited downloads with no time limit." in shown.text
        assert " left" not in shown.text


def test_after_the_window_the_list_says_so_and_offers_nothing(new_site):
    site = new_site().start()
    course = Course(site, redownload_window="1h")
    name = course.buyer().name
    site.advance(3601)
    page = open_page(Visitor(site).sign_in(name=name), course.path)
    assert "can no longer be downloaded or played" in page.text
    assert not page.all("video") and f"{course.path}/download" not in page.reply.text


def test_the_library_leads_to_the_list(site, shop):
    course = Course(site, shop)
    library = open_page(buyers_page(course).visitor, "/library")
    assert "4 files" in library.text and "Your files" in library.follow("Open").text


def test_one_file_has_no_list_unless_it_plays(site, shop):
    asset = shop.add(FILM, "film.mp4", type="free")
    path = f"/assets/{asset['slug']}"
    assert not open_page(Visitor(site), path).all(id="files")
    file_path = f"/api/admin/assets/{asset['id']}/files/{asset['files'][0]['id']}"
    shop.staff.put(file_path, parts={"is_streamable": "true"}).expect(200)
    page = open_page(Visitor(site), path)
    assert page.all("video") and [button.text for button in page.all("button")] == ["Download"]
