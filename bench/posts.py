"""A post's page, as a reader's browser asks for it."""

from .pages import race_page, returning_visitor
from .postern import start_roomy_postern
from .report import Result
from .run import Run
from .shop import Person

SECTION = "## A heading\n\n" + "A sentence of *ordinary* length stands here, with `code`. " * 12
SECTION_COUNT = 8


def post(run: Run) -> list[Result]:
    with start_roomy_postern(run) as postern:
        content = "\n\n".join([SECTION] * SECTION_COUNT)
        writer = Person(postern, "manager")
        written = writer.post("/api/admin/posts", title="News", content=content, status="published")
        url = f"{postern.url}/blog/{written['slug']}"
        return [race_page(run, "Blog post", postern, url, returning_visitor(url))]
