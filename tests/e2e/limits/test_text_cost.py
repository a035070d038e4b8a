"""What expands is bounded: Unicode normalisation, Markdown, archives and listings."""

import html
import json
import unicodedata

import pytest

from support.accounts import Person, add_user, log_in
from support.assets import Shop
from support.blog import Blog, ids_of, listed, new_word, read_feed
from support.costly_text import COSTLY_PACKAGES, COSTLY_TEXTS, KIB, MIB, PACKAGE_TEXT_SIZE
from support.packages import archive, new_name, publish
from support.pub import Publisher

NOTICE = "too complex to format"
OVER_A_LIMIT = [
    "reference expansion",
    "wide table",
    "long table",
    "failed table headers",
    "nested quotes",
    "nested lists and blank lines",
    "indented lists",
    "nested emphasis",
    "nested images",
    "image openers",
    "unclosed comments",
    "autolink brackets",
    "at signs",
]


@pytest.fixture(scope="module")
def blog(site):
    return Blog(site)


@pytest.fixture(scope="module")
def pub(site):
    return Publisher(site)


def preview(blog, content):
    reply = blog.staff.post("/api/admin/preview", json={"content": content})
    return reply.expect(200).json["content_html"]


def make_public(pub, name):
    pub.person.put(f"/api/packages/{name}/settings", json={"visibility": "public"}).expect(200)


def test_a_password_with_a_long_run_of_marks_matches_in_any_equivalent_order(site):
    password = "Tangerine-Viaduct-73a" + "\u0301\u0316\u0300\u0317" * 100
    name = add_user(site, password=password, by_command=True)
    for form in "NFC", "NFD":
        log_in(site, name, unicodedata.normalize(form, password)).expect(200)
    # Marks of one class do not commute, so this is another password.
    log_in(site, name, password[:-4] + "\u0300\u0316\u0301\u0317").expect(401)


@pytest.mark.parametrize("password", ["Aa!" + "12" * 48, "Password1!" * 10])
def test_repeating_a_weak_password_does_not_make_it_strong(site, password):
    words = ["user", "add", new_word(), "--email", f"{new_word()}@example.com", "--password-stdin"]
    assert "easy to guess" in site.run(*words, stdin=password, status=2).stderr


def test_a_password_may_have_its_strength_at_its_end(site):
    password = "a" * 72 + "Tangerine-Viaduct-73"
    Person(site, name=add_user(site, password=password, by_command=True), password=password)


@pytest.mark.parametrize("kind", ["accents", "accents among ignorables", "ligatures"])
def test_a_post_that_is_costly_to_normalise_is_saved_and_found(site, blog, kind):
    word = new_word()
    post = blog.add(content=f"{word} {COSTLY_TEXTS[kind](300 * KIB)}")
    assert ids_of(listed(site, q=word)) == [post["id"]]


def test_only_the_first_different_words_of_a_query_count(site, blog):
    words = [new_word(), *map(str, range(31))]
    post = blog.add(content=" ".join(words))
    assert ids_of(listed(site, q=" ".join([*words, "absent"]))) == [post["id"]]
    assert listed(site, q=" ".join([words[0], *["1"] * 40, "absent"])) == []


@pytest.mark.parametrize("kind", OVER_A_LIMIT)
def test_markdown_over_a_limit_is_shown_as_typed(blog, kind):
    source = "<script>&amp;</script>\n\n" + COSTLY_TEXTS[kind](PACKAGE_TEXT_SIZE) + "."
    notice, _, rest = preview(blog, source).partition('tabindex="0">')
    typed = rest.removesuffix("</pre>\n")
    assert NOTICE in notice and "<" not in typed and html.unescape(typed) == source
    assert "<del>next</del>" in preview(blog, "~~next~~")


def test_the_limits_on_columns_and_nesting_are_exact(blog):
    def table(columns):
        return "a|" * columns + "\n" + "-|" * columns

    assert preview(blog, table(128)).count("<th>") == 128
    assert NOTICE in preview(blog, table(129))
    # The paragraph and its text are two levels.
    assert preview(blog, ">" * 98 + "a").count("<blockquote") == 98
    assert NOTICE in preview(blog, ">" * 99 + "a")


def test_a_long_changelog_and_a_long_table_are_formatted(pub):
    fix = "- Fix `parse()` for *empty* input ([#1](https://example.com/issues/1), [guide]).\n"
    releases = "".join(f"## 1.{number}.0\n\n{fix * 3}\n" for number in range(480))
    changelog = releases + "[guide]: https://example.com/guide\n"
    table = "| Name | Type | Default |\n|---|---|---|\n" + "| `name` | String | none |\n" * 2000
    name = new_name()
    pub.publish(archive(name, files={"README.md": table, "CHANGELOG.md": changelog}))
    details = pub.caller.get(f"/api/packages/{name}/details").expect(200).json
    assert details["readme_html"].count("<td>") == 6000
    assert details["changelog_html"].count('href="https://example.com/guide"') == 3 * 480


def test_stored_markdown_over_a_limit_still_gives_its_pages(site, blog, pub):
    source = COSTLY_TEXTS["reference expansion"](40 * KIB)
    post, asset, name = blog.add(content=source), Shop(site).add(description=source), new_name()
    pub.publish(archive(name, files={"README.md": source}))
    make_public(pub, name)
    assert post["summary"].startswith("[a]: /xxx") and asset["summary"].startswith("[a]: /xxx")
    for path in f"/blog/{post['slug']}", f"/assets/{asset['slug']}", f"/packages/{name}":
        assert NOTICE in site.get(path).expect(200).text


@pytest.mark.bulk
def test_no_markdown_takes_much_memory(new_site):
    blog = Blog(new_site().start())
    preview(blog, "warm")
    before = blog.site.memory()
    for make in COSTLY_TEXTS.values():
        assert len(preview(blog, make(PACKAGE_TEXT_SIZE))) < 6 * PACKAGE_TEXT_SIZE
    assert blog.site.memory() - before < 32 * MIB


@pytest.mark.bulk
def test_finding_the_images_of_a_readme_takes_little_memory(new_site):
    pub, name = Publisher(new_site().start()), new_name()
    pub.publish(archive(new_name()))
    before = pub.site.memory()
    pub.publish(COSTLY_PACKAGES["images in a deep folder"](name))
    details = pub.caller.get(f"/api/packages/{name}/details").expect(200).json
    assert pub.site.memory() - before < 32 * MIB
    assert NOTICE in details["readme_html"]


def test_a_gallery_of_2000_relative_images_is_formatted(pub):
    name = new_name()
    readme = "".join(f"- ![Icon {number}](doc/icons/{number}.png)\n" for number in range(2000))
    repository = "https://github.com/acme/tools/tree/main/packages/icons"
    pub.publish(archive(name, files={"README.md": readme}, repository=repository))
    details = pub.caller.get(f"/api/packages/{name}/details").expect(200).json
    assert details["readme_html"].count("<img") == 2000


@pytest.mark.parametrize(
    "kind, advice",
    [
        ("accented paths", "take too much room"),
        ("access lists", "take too much room"),
        ("aliased maps", "more than 10000 keys and values"),
        ("aliased escapes", "too large once its aliases"),
    ],
)
def test_a_costly_package_is_refused(pub, kind, advice):
    assert advice in pub.refusal(COSTLY_PACKAGES[kind](new_name()))


@pytest.mark.bulk
def test_a_package_has_room_for_16_mib_of_pubspecs(new_site):
    pub, name = Publisher(new_site().start()), new_name()
    text = "é" * 60_000

    def release(number):
        pubspec = f"name: {name}\nversion: 1.0.{number}\na: &a {text}\nb: [*a, *a, *a]\n"
        return archive(name, files={"pubspec.yaml": pubspec})

    count = 16 * MIB // (4 * len(text.encode()))
    for number in range(count):
        publish(pub.caller, release(number)).expect(200)
    assert "has no room for this one" in pub.refusal(release(count))
    before = pub.site.memory()
    listing = json.loads(pub.caller.get(f"/api/packages/{name}").expect(200).body)
    assert [entry["pubspec"]["b"] for entry in listing["versions"]] == [[text] * 3] * count
    assert pub.site.memory() - before < 48 * MIB


def test_a_package_has_room_for_10000_versions(pub):
    name = new_name()
    pub.publish(archive(name))
    pub.site.storage.query(
        "WITH RECURSIVE numbers (n) AS"
        " (SELECT 2 UNION ALL SELECT n + 1 FROM numbers WHERE n < 9999)"
        " INSERT INTO package_versions (package_id, version, version_key, published_at,"
        " storage_key, file_size, sha256, pubspec)"
        " SELECT package_id, '0.0.' || n, '0.0.' || n, published_at, storage_key || n, file_size,"
        " sha256, pubspec FROM numbers, package_versions"
        " WHERE package_id = (SELECT id FROM packages WHERE name = ?)",
        name,
    )
    assert "Published" in pub.publish(archive(name, "2.0.0"))
    assert "may have 10000 versions" in pub.refusal(archive(name, "3.0.0"))


@pytest.mark.bulk
def test_lists_of_very_long_posts_are_bounded(new_site):
    site = new_site().start()
    blog = Blog(site)
    for _ in range(43):
        blog.add()
    site.storage.query("UPDATE posts SET content = ?", "a" * 500_000)
    entries = read_feed(site).entries
    assert ["content" in entry for entry in entries] == [True] * 2 + [False] * 18
    assert all(entry.summary == "Some text." for entry in entries)
    assert len(listed(site)) == 10
    assert "per_page" in site.get("/api/blog/posts?per_page=43").expect(400).text
    site.get("/blog?per_page=43").expect(200)
