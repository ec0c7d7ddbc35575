"""Puts a proxy's path prefix before the addresses in a page, and in the answer to a form.

Templates and views write addresses from the root, as `/jobs`. A script writes none: it reads them from one of the
`_ADDRESS_ATTRIBUTES`, or from the `location` of an answer. Pages are parsed, so users' text is never taken for a link.
"""

from html import escape
from html.parser import HTMLParser

from flask import Response, current_app, request

from altplan_services.api import proxies

_ADDRESS_ATTRIBUTES = ("href", "src", "action", "formaction", "data-address")


def add_prefix(response: Response) -> Response:
    if not proxies.prefix() or response.direct_passthrough or "Content-Disposition" in response.headers:
        return response
    if response.mimetype == "text/html":
        response.set_data(_Page(response.get_data(as_text=True)).prefixed())
    elif (request.blueprint or "").endswith("_pages") and response.is_json:
        answer = response.get_json()
        if isinstance(answer, dict) and answer.get("location"):
            response.set_data(current_app.json.dumps(answer | {"location": proxies.public(answer["location"])}))
    return response


class _Page(HTMLParser):
    """Writes anew only the tags that hold an address from the root. All else is copied letter for letter."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._text, self._copied_to = text, 0
        self._pieces: list[str] = []
        self._line_starts = [0]
        for line in text.split("\n"):
            self._line_starts.append(self._line_starts[-1] + len(line) + 1)

    def prefixed(self) -> str:
        self.feed(self._text)
        self.close()
        return "".join(self._pieces) + self._text[self._copied_to :]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        moved = [
            (name, proxies.public(value) if value and name in _ADDRESS_ATTRIBUTES else value) for name, value in attrs
        ]
        if moved == attrs:
            return
        line, column = self.getpos()
        start, written = self._line_starts[line - 1] + column, self.get_starttag_text() or ""
        attributes = " ".join(name if value is None else f'{name}="{escape(value)}"' for name, value in moved)
        ending = "/>" if written.endswith("/>") else ">"
        self._pieces += [self._text[self._copied_to : start], f"<{tag} {attributes}{ending}"]
        self._copied_to = start + len(written)
