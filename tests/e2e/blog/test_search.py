"""Search, which must find the same posts on every database."""

import random
from unicodedata import normalize

import pytest
from hypothesis import given
from hypothesis import strategies as some

from support.assets import refused_fields
from support.blog import POSTS, ids_of, listed, new_word, path_of, titles_on

VIETNAMESE = "Đường ăn chơi"
DECOMPOSED = normalize("NFD", "Phở bò Hà Nội")
INDONESIAN = "Jalan-jalan ke Yogyakarta"
CHINESE = "我们在北京大学学习中文"
JAPANESE = "東京タワーへ行きました"
EMOJI = "🎉 Party 🚀"
OPERATORS = 'Salt AND pepper, "100%" of the time'
TITLES = [VIETNAMESE, DECOMPOSED, INDONESIAN, CHINESE, JAPANESE, EMOJI, OPERATORS, "Salt cats"]

# The spellings of each word of the model.
WORDS = [
    ["café", "CAFE", "cafe\u0301"],
    ["Straße", "strasse"],
    ["được", "DUOC", normalize("NFD", "Được")],
    ["Москва", "МОСКВА"],
    ["OR", "or"],
    ["NOT", "not"],
    ["NEAR", "near"],
    ["run", "Run", "ｒｕｎ"],
    ["running"],
    ["1e5"],
    ["007"],
    ["7"],
    ["🌵"],
]
HAN = "山川日月"
GAPS = [" ", ", ", "-", '" "', "* ", " % ", "_", ":", " & ", "|", " !", "(", ") ", "\\", ".", "@"]


def found(site, query):
    return [post["title"] for post in listed(site, q=query)]


@pytest.fixture(scope="module")
def titles(blog):
    return {title: blog.add(title) for title in TITLES}


@pytest.mark.parametrize(
    "query, title",
    [(title, title) for title in TITLES]
    + [(query, VIETNAMESE) for query in ("duong", "ĐƯỜNG", normalize("NFD", "chơi đường"))]
    + [(query, DECOMPOSED) for query in ("pho bo", "Hà Nội")]
    + [(query, CHINESE) for query in ("北京", "北京大学", "中文 我们", "习")]
    + [(query, JAPANESE) for query in ("東京", "タワー", "ﾀﾜｰ", "行き")]
    + [(query, OPERATORS) for query in ("AND", "salt AND", '"pepper', "100%", "the", "of*")]
    + [("JALAN", INDONESIAN), ("🚀", EMOJI)],
)
def test_a_title_is_found(site, titles, query, title):
    assert found(site, query) == [title]


@pytest.mark.parametrize(
    "query",
    ["%", "*", "_", '"', "'", "\\", "pep*", "pep%", "pep:*", "cat", "京北", "duong yogyakarta"]
    + ["pepper OR cats", "salt NOT pepper", "cats AND salt", "title_terms:salt", "NEAR(salt cats)"],
)
def test_nothing_in_a_query_is_an_operator_or_a_wildcard(site, titles, query):
    assert found(site, query) == []
    assert found(site, "salt pepper") == [OPERATORS]


@pytest.mark.parametrize("word", ["lighthouse", "Nguyễn", "图书馆", "ラーメン", "🦉"])
def test_a_word_in_the_title_outranks_one_in_the_text(blog, word):
    older = blog.add(content=f"A note about {word}, among other things.")
    best = blog.add(f"About {word}", content="A note, among other things.")
    newer = blog.add(content=f"A note about {word}, among other things.")
    first, *rest = ids_of(listed(blog.site, q=word))
    assert (first, set(rest)) == (best["id"], {older["id"], newer["id"]})


def test_the_index_follows_edits_and_deletion(site, blog):
    old, new, excerpt = new_word(), new_word(), new_word()
    post = blog.add(content=old)
    assert (found(site, old), found(site, new)) == ([post["title"]], [])
    blog.change(post, content=new, excerpt=excerpt).expect(200)
    assert (found(site, old), found(site, f"{new} {excerpt}")) == ([], [post["title"]])
    blog.remove(post)
    assert found(site, new) == []


def test_the_end_of_a_long_post_and_a_very_long_word_are_found(site, blog):
    words = " ".join(f"n{number}" for number in range(20000))
    post = blog.add(content=f"{'z' * 3000} {words} {'y' * 150}")
    assert found(site, "n0 n19999") == found(site, "y" * 150) == [post["title"]]


def test_search_keeps_to_a_category_and_only_staff_find_drafts(site, blog):
    word, category = new_word(), blog.category()
    inside = blog.add(word, category_id=category["id"])
    others = [blog.add(word), blog.add(word, category_id=category["id"], status="draft")]
    assert ids_of(listed(site, q=word, category=category["slug"])) == [inside["id"]]
    assert sorted(ids_of(listed(blog.staff, POSTS, q=word))) == ids_of([inside, *others])


def test_the_search_page_keeps_the_query_from_page_to_page(blog):
    word = new_word()
    posts = [blog.add(content=word) for _ in range(11)]
    first = blog.read(f"/blog/search?q={word}")
    second = first.follow("Next")
    assert "11 posts" in first.text and second.one(name="q")["value"] == word
    assert sorted(titles_on(first) + titles_on(second)) == sorted(post["title"] for post in posts)
    assert second.all("a", href=path_of(posts[0]))


@pytest.mark.parametrize("query", ["%00", "%ff", "a" * 2000])
def test_a_query_that_is_not_text_or_is_too_long_is_refused(site, query):
    assert refused_fields(site.get(f"/api/blog/posts?q={query}")) == {"q"}


def model_terms(pieces):
    """A word counts whatever its spelling. Han counts by characters and by neighbouring pairs."""
    terms = set()
    for piece in pieces:
        if piece[0] in HAN:
            terms |= {*piece, *map("".join, zip(piece, piece[1:]))}
        else:
            terms |= {spellings[0] for spellings in WORDS if piece in spellings}
    return terms


@pytest.fixture(scope="module")
def corpus(blog):
    """A category, and the terms of each of its posts."""
    chance, category, terms = random.Random(1), blog.category(), {}
    for _ in range(25):
        pieces = [chance.choice(spellings) for spellings in chance.sample(WORDS, 6)]
        pieces += ["".join(chance.choices(HAN, k=chance.randint(1, 6))) for _ in range(2)]
        chance.shuffle(pieces)
        written = [piece + chance.choice(GAPS) for piece in pieces]
        title, content = "".join(written[:3]), "".join(written[3:])
        post = blog.add(title, content=content, category_id=category["id"])
        terms[post["id"]] = model_terms(pieces)
    return category, terms


PIECES = some.sampled_from(sum(WORDS, [])) | some.text(HAN, min_size=1, max_size=3)


@given(some.lists(some.tuples(PIECES, some.sampled_from(GAPS)), min_size=1, max_size=3))
def test_a_post_matches_if_and_only_if_it_has_every_word_of_the_query(site, corpus, typed):
    category, terms = corpus
    wanted = model_terms(piece for piece, _ in typed)
    query = "".join(piece + gap for piece, gap in typed)
    matches = listed(site, q=query, category=category["slug"], per_page=50)
    assert sorted(ids_of(matches)) == [post for post in terms if wanted <= terms[post]]


def test_pages_of_more_matches_than_are_ranked_together_have_each_post_once(site, blog):
    word, count = new_word(), 1040
    site.storage.query(
        "WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < ?)"
        " INSERT INTO posts (status, published_at, revision, created_at, updated_at, slug, title,"
        " opening, content, title_terms, text_terms)"
        " SELECT 'published', 1, 1, 1, 1, 'many-' || n, 'Many', '', '', 'many', ? FROM numbers",
        count - 1,
        word,
    )
    best = blog.add(word)
    blog.add(word, status="draft")
    address = f"/api/blog/posts?q={word}&per_page=48"
    pages = [site.get(f"{address}&page={page}").json for page in range(1, 24)]
    ids = [post["id"] for page in pages for post in page["items"]]
    assert {page["total"] for page in pages} == {count}
    assert len(ids) == len(set(ids)) == count and ids[0] == best["id"]
