"""The routes as the server describes them, so that a test of every route covers new ones too."""

import re
from dataclasses import dataclass

PARAMETER = re.compile(r"\{[^}]+\}")


@dataclass(frozen=True)
class Route:
    method: str
    template: str
    access: str
    rate: str
    body_types: tuple
    is_page: bool
    needs_recent_check: bool

    def path(self, value="1"):
        """The path with `value` for each parameter."""
        return PARAMETER.sub(lambda _: value, self.template)

    def call(self, caller, value="1", **options):
        return caller.request(self.method, self.path(value), **options)


def routes_of(caller, **wanted):
    """All routes, pages and aliases included, or those with the given attributes. Never none."""
    document = caller.get("/api/openapi.json").expect(200).json
    routes = [
        Route(
            method.upper(),
            template,
            operation["x-access"],
            operation["x-rate"],
            tuple(operation.get("requestBody", {}).get("content", ())),
            section == "x-pages",
            operation.get("x-recent-check", False),
        )
        for section in ("paths", "x-pages")
        for template, operations in document[section].items()
        for method, operation in operations.items()
    ]
    routes = [route for route in routes if wanted.items() <= vars(route).items()]
    assert routes, f"no route has {wanted}"
    return routes
