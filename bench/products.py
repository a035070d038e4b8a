"""The page of a product that is for sale, as a visitor's browser asks for it."""

from .client import call, multipart, sample_of
from .pages import race_page, returning_visitor
from .postern import start_roomy_postern
from .posts import SECTION
from .report import Result
from .run import Run
from .shop import Person

SECTION_COUNT = 4


def product(run: Run) -> list[Result]:
    with start_roomy_postern(run) as postern:
        seller = Person(postern, "admin")
        seller.post("/api/admin/integrations/manual", instructions="Pay to account 1234.")
        path = run.folder / "book.txt"
        path.write_text(SECTION)
        headers, body = multipart(
            sample_of(path),
            title="A book",
            description="\n\n".join([SECTION] * SECTION_COUNT),
            type="paid",
            price_amount="19.90",
            currency="EUR",
            is_published="true",
        )
        asset = call("POST", f"{postern.url}/api/admin/assets", seller.headers | headers, body)
        url = f"{postern.url}/assets/{asset['slug']}"
        return [race_page(run, "Product page", postern, url, returning_visitor(url))]
