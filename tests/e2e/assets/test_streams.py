"""Files that play on their buyer's page."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.accounts import Person, Visitor
from support.assets import ADDRESSES, Shop, ask
from support.courses import FILM, STREAMS, Course
from support.purchases import get_range
from support.waiting import eventually
from support.web import File

DAY = 24 * 3600
PHONE_PLAYER = "AppleCoreMedia/1.0.0.21A329 (iPhone; U; CPU OS 17_0 like Mac OS X; en_us)"


@pytest.fixture(scope="module")
def shop(site):
    return Shop(site)


@pytest.fixture(scope="module")
def admin(site):
    return Person(site, "admin")


@pytest.fixture
def course(site, shop):
    return Course(site, shop)


def test_a_buyer_gets_each_stream_inline_and_no_cache_keeps_it(course):
    buyer = course.buyer()
    *urls, of_notes = course.stream_urls(buyer)
    assert of_notes is None
    (bought,) = buyer.get("/api/user/library").json["items"]
    assert [file.get("stream_url") for file in bought["files"]] == [*urls, None]
    for url, content, kind in zip(urls, STREAMS.values(), ["video/", "audio/", "application/pdf"]):
        reply = buyer.get(url).expect(200)
        assert reply.body == content and reply.headers["Content-Type"].startswith(kind)
        assert reply.headers["Content-Disposition"].startswith("inline")
        assert reply.headers["Cache-Control"] == "private, no-store"
        assert reply.headers["X-Content-Type-Options"] == "nosniff"
        assert reply.headers["Content-Security-Policy"].endswith("frame-ancestors 'self'")
    assert get_range(buyer, urls[0], "100-199").expect(206).body == FILM[100:200]
    get_range(buyer, urls[0], f"{len(FILM)}-").expect(416)


def test_playing_costs_no_download_and_goes_on_when_they_are_used_up(course):
    buyer = course.buyer(max_downloads=1)
    buyer.get(course.stream()).expect(200)
    assert buyer.get(f"/api{course.path}").json["download_count"] == 0
    buyer.get(ask(buyer, course.asset).expect(200).json["url"]).expect(200)
    eventually(lambda: ask(buyer, course.asset).status == 403)
    assert buyer.get(course.stream_urls(buyer)[0]).expect(200).body == FILM


def test_no_request_gets_a_stream_without_a_right(site, shop, course):
    other, revoked, buyer = Course(site, shop), course.buyer(), course.buyer()
    shop.act("revoke", revoked.code)
    etag = buyer.get(course.stream()).expect(200).headers["ETag"]
    callers = [site, Visitor(site), Person(site), shop.staff, revoked, other.buyer()]
    assert {url for caller in callers for url in course.stream_urls(caller)} == {None}
    conditions = {"Range": "bytes=0-99", "If-None-Match": etag, "If-Range": etag}

    @given(
        st.sampled_from(callers),
        st.sampled_from(["GET", "HEAD"]),
        st.sampled_from([course.path, other.path]),
        st.sampled_from([course.video, course.audio, course.pdf, course.notes, 0, -1, "all"]),
        st.sets(st.sampled_from(sorted(conditions))),
    )
    def check(caller, method, path, file_id, names):
        headers = {name: conditions[name] for name in names}
        reply = caller.request(method, f"{path}/streams/{file_id}", headers)
        assert reply.status in (401, 403, 404) and "ETag" not in reply.headers

    check()


def test_a_buyer_gets_no_stream_of_a_file_that_is_not_marked(course):
    assert course.buyer().get(course.stream(course.notes)).expect(404).json["error"] == (
        "stream_not_found"
    )


ENDINGS = {
    "code revoked": (403, lambda course, buyer, admin: course.shop.act("revoke", buyer.code)),
    "batch revoked": (403, lambda course, buyer, admin: course.shop.revoke_batch(buyer.code)),
    "unmarked": (404, lambda course, buyer, admin: course.change(course.video, is_streamable="no")),
    "file deleted": (
        404,
        lambda course, buyer, admin: admin.delete(f"{course.admin_path}/files/{course.video}"),
    ),
    "asset deleted": (404, lambda course, buyer, admin: admin.delete(course.admin_path)),
    "user disabled": (
        401,
        lambda course, buyer, admin: admin.patch(
            f"/api/admin/users/{buyer.name}", json={"is_disabled": True}
        ),
    ),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_next_request_after_the_end_is_refused(course, admin, ending):
    buyer, (status, end) = course.buyer(), ENDINGS[ending]
    get_range(buyer, course.stream()).expect(206)
    end(course, buyer, admin)
    get_range(buyer, course.stream()).expect(status)


def test_a_stream_ends_with_the_window_unless_that_is_unlimited(new_site):
    site = new_site().start()
    brief, lasting = (Course(site, redownload_window=window) for window in ("2d", "unlimited"))
    names = [course.buyer().name for course in (brief, lasting)]
    for days, statuses in (1, [200, 200]), (2, [403, 200]), (400, [403, 200]):
        site.advance(days * DAY)
        for course, name, status in zip((brief, lasting), names, statuses):
            buyer = Person(site, name=name)
            buyer.get(course.stream()).expect(status)
            assert (course.stream_urls(buyer)[0] is not None) == (status == 200)


def test_a_file_that_is_replaced_by_a_page_is_not_shown_inline(course):
    buyer = course.buyer()
    course.change(course.video, file=File("lesson.html", b"<script>alert(1)</script>")).expect(200)
    buyer.get(course.stream()).expect(404)
    assert course.stream_urls(buyer)[0] is None


def test_a_phone_keeps_playing_and_stays_signed_in_on_another_network(site, course):
    phone = Visitor(site).sign_in(name=course.buyer().name)
    headers = {"User-Agent": PHONE_PLAYER, "Range": "bytes=0-1"}
    phone.get(course.stream(), headers=headers, source=next(ADDRESSES)).expect(206)
    phone.get("/library").expect(200)
    # Everywhere else, the session is still bound to its browser.
    phone.get("/api/auth/me", headers=headers).expect(401)


def test_a_free_asset_plays_for_anyone_while_it_is_free_and_published(site, shop):
    course = Course(site, shop, type="free")
    assert site.get(course.stream_urls(site)[0]).expect(200).body == FILM
    shop.change(course.asset, is_published="false").expect(200)
    site.get(course.stream()).expect(404)
    shop.change(course.asset, is_published="true", type="paid").expect(200)
    site.get(course.stream()).expect(401)


def test_a_refused_browser_is_led_back_to_the_product(site, course):
    page = Visitor(site).sign_in().get(course.stream()).expect(403).text
    assert "This plays only for its buyer" in page and f'href="{course.path}"' in page


def test_seeking_passes_the_rate_limit_and_shares_one_audit_row(new_site):
    site = new_site(rate_limit_public=5).start()
    course = Course(site)
    buyer = course.buyer()
    for start in range(20):
        get_range(buyer, course.stream(), f"{start}-").expect(206)
    assert [site.get(course.stream()).status for _ in range(6)] == [401] * 5 + [429]
    get_range(buyer, course.stream()).expect(206)
    site.restart()
    (event,) = site.events("stream_request")
    assert event["metadata"]["file"] == "Welcome.mp4" and event["count"] == 21
