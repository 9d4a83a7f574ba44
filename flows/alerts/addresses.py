"""Where messages go. A URL holds passwords and tokens, so no part of it is shown or stored."""

import hashlib
import os
import re
from dataclasses import dataclass, field
from functools import cached_property
from urllib.parse import unquote, unquote_plus

ALERTS = "PLANTKPI_ALERT_URLS"
REPORTS = "PLANTKPI_REPORT_URLS"
HEARTBEAT = "PLANTKPI_HEARTBEAT_URL"
VARIABLES = (ALERTS, REPORTS, HEARTBEAT)

# A comma within a URL, as in `?to=a@b.org,c@d.org`, does not end it.
_BETWEEN = re.compile(r"[\s,;]+(?=\w+://)")


@dataclass(frozen=True)
class Address:
    variable: str
    number: int
    url: str = field(repr=False)

    def __str__(self) -> str:
        return (
            self.variable if self.variable == HEARTBEAT else f"URL {self.number} of {self.variable}"
        )

    @cached_property
    def key(self) -> str:
        """A slow digest, so that a password cannot be guessed from it in bulk."""
        url = self.url.encode(errors="replace")
        return hashlib.pbkdf2_hmac("sha256", url, self.variable.encode(), 20_000).hex()[:16]

    def hidden_in(self, text: str) -> str:
        """Even the host may be a token, as in Slack's URLs."""
        rest = self.url.split("://", 1)[-1]
        forms = f"{rest} {unquote(rest)} {unquote_plus(rest)}"
        secrets = {word.casefold() for word in re.findall(r"[^\W_]+", forms)}
        return re.sub(r"[^\W_]+", lambda w: "***" if w[0].casefold() in secrets else w[0], text)


def addresses(variable: str) -> list[Address]:
    # cmd.exe keeps the quotes of `set NAME="..."`.
    given = os.environ.get(variable, "").strip().strip("\"',;")
    urls = dict.fromkeys(filter(None, _BETWEEN.split(given)))
    return [Address(variable, number, url) for number, url in enumerate(urls, 1)]
