"""A page read as a browser reads it, so that tests send the forms that it really has."""

import re
from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import urljoin

from support.web import File

VOID_TAGS = {"br", "hr", "img", "input", "link", "meta", "source"}


@dataclass
class Element:
    tag: str
    attributes: dict
    children: list = field(default_factory=list)

    def __getitem__(self, name):
        return self.attributes[name]

    def walk(self):
        for child in self.children:
            if isinstance(child, Element):
                yield child
                yield from child.walk()

    def all(self, tag=None, **attributes):
        return [
            element
            for element in self.walk()
            if tag in (None, element.tag) and attributes.items() <= element.attributes.items()
        ]

    def one(self, tag=None, **attributes):
        found = self.all(tag, **attributes)
        assert len(found) == 1, f"{len(found)} of {tag or ''}{attributes} in: {self.text}"
        return found[0]

    @property
    def exact_text(self):
        return "".join(part if isinstance(part, str) else part.exact_text for part in self.children)

    @property
    def text(self):
        return " ".join(self.exact_text.split())

    @property
    def values(self):
        """What the controls inside would send, by name."""
        values = {}
        for control in self.walk():
            known = control.attributes
            if control.tag == "select":
                chosen = control.all("option", selected=None) or control.all("option")
                values[control["name"]] = chosen[0]["value"]
            elif control.tag == "textarea":
                values[control["name"]] = control.exact_text
            elif control.tag == "input" and "name" in known:
                if known.get("type") != "checkbox" or "checked" in known:
                    values[control["name"]] = known.get("value", "")
        return values


class TreeBuilder(HTMLParser):
    def __init__(self):
        super().__init__()
        self.open = [Element("document", {})]

    def handle_starttag(self, tag, attributes):
        element = Element(tag, dict(attributes))
        self.open[-1].children.append(element)
        if tag not in VOID_TAGS:
            self.open.append(element)

    def handle_startendtag(self, tag, attributes):
        self.open[-1].children.append(Element(tag, dict(attributes)))

    def handle_endtag(self, tag):
        element = self.open.pop()
        assert element.tag == tag, f"</{tag}> closes something else"
        if tag == "template":
            # As in a browser, its contents are no part of the document.
            element.children.clear()

    def handle_data(self, data):
        self.open[-1].children.append(data)


def parse(html):
    builder = TreeBuilder()
    builder.feed(html)
    assert len(builder.open) == 1, f"nothing closes <{builder.open[-1].tag}>"
    return builder.open[0]


def without_nonce(html):
    """Drops the end of each form key, which differs each time a page is sent."""
    return re.sub(r'~[0-9a-f]+"', '"', html)


class Page(Element):
    """The page that `reply` leads `visitor` to."""

    def __init__(self, visitor, reply, url, status=200):
        while reply.status == 303:
            url = urljoin(url, reply.headers["Location"])
            reply = visitor.get(url)
        self.visitor, self.reply, self.url = visitor, reply.expect(status), url
        assert reply.headers["Content-Type"] == "text/html; charset=utf-8"
        super().__init__("document", {}, parse(reply.text).children)

    @property
    def heading(self):
        return self.one("h1").text

    @property
    def rows(self):
        """The names in the first column of the page's table."""
        first_parts = (cell.children[0] for cell in self.all("th", scope="row"))
        return [part if isinstance(part, str) else part.exact_text for part in first_parts]

    @property
    def errors(self):
        """What is said beside each control that is marked as wrong."""
        wrong = self.all(**{"aria-invalid": "true"})
        notes = {control["name"]: self.one(id=control["aria-describedby"]) for control in wrong}
        return {name: note.one(**{"class": "field-error"}).text for name, note in notes.items()}

    def form(self, button):
        forms = self.all("form")
        found = [form for form in forms if button in [one.text for one in form.all("button")]]
        assert len(found) == 1, f"{len(found)} forms have a button {button}: {self.text}"
        return found[0]

    def follow(self, text):
        (target,) = {link["href"] for link in self.all("a") if link.text == text}
        return open_page(self.visitor, urljoin(self.url, target))

    def send(self, button, status=200, headers=None, **typed):
        """Fills and posts the form that has this button. Returns the page that it leads to."""
        form = self.form(button)
        assert form["method"] == "post" and typed.keys() <= form.values.keys()
        unchosen = {control["name"]: File("", b"") for control in form.all(type="file")}
        url = urljoin(self.url, form["action"])
        named = [one for one in form.all("button") if "name" in one.attributes]
        pressed = {one["name"]: one["value"] for one in named if one.text == button}
        reply = self.visitor.submit(url, headers, **{**form.values, **unchosen, **pressed, **typed})
        return Page(self.visitor, reply, url, status)


def open_page(visitor, target, status=200):
    url = visitor.site.public_url + target if target.startswith("/") else target
    return Page(visitor, visitor.get(url), url, status)
