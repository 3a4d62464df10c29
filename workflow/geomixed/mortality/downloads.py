"""Opt-in downloads from the World Bank and the Human Mortality Database."""

import html
import json
import os
import re
from collections.abc import Sequence
from typing import Any

import requests
from requests.adapters import HTTPAdapter
from urllib3.util import Retry

from geomixed.mortality.countries import WHOLE_POPULATIONS
from geomixed.mortality.file_names import SEXES
from geomixed.mortality.populations import known_code
from geomixed.mortality.world_bank import parse_reply
from geomixed.notes import InputError, left_out

MAX_PAGES = 500


class Service:
    """Requests with retries and time-outs, whose errors never repeat what was sent."""

    def __init__(self, url: str, timeout: float, retries: int) -> None:
        self.url, self.timeout, self.session = url.rstrip("/"), timeout, requests.Session()
        retry = Retry(retries, backoff_factor=0.5, status_forcelist=(429, 500, 502, 503, 504))
        self.session.mount(self.url, HTTPAdapter(max_retries=retry))

    def request(self, method: str, path: str, **options: Any) -> requests.Response:
        try:
            reply = self.session.request(method, self.url + path, timeout=self.timeout, **options)
            if reply.status_code != 404:
                reply.raise_for_status()
        except requests.RequestException as error:
            raise InputError(
                f"{self.url}{path} did not answer properly ({type(error).__name__}). "
                "Try again later, or download the files in a browser."
            ) from None
        return reply


def world_bank_indicator(service: Service, code: str) -> str:
    """All pages of one indicator, joined into one reply of the API's own form."""
    rows, path = [], f"/country/all/indicator/{code}"
    for page in range(1, MAX_PAGES + 1):
        reply = service.request(
            "GET", path, params={"format": "json", "per_page": 10000, "page": page}
        )
        try:
            paging, more = parse_reply(reply.json(), service.url + path)
        except requests.JSONDecodeError:
            raise InputError(f"{service.url}{path} did not send JSON. Try again later.") from None
        rows += more
        if page >= int(paging["pages"]):
            break
    if not rows or len(rows) != int(paging.get("total", len(rows))):
        raise InputError(
            f"The World Bank sent {len(rows)} of {paging.get('total')} rows of {code}."
        )
    return json.dumps([{"page": 1, "pages": 1, "total": len(rows)}, rows])


def hmd_life_tables(
    service: Service, countries: Sequence[str], sex: str, cohort: bool = False
) -> dict[str, bytes]:
    """Log in with HMD_EMAIL and HMD_PASSWORD, and fetch each table under its usual file name."""
    if not (os.environ.get("HMD_EMAIL") and os.environ.get("HMD_PASSWORD")):
        raise InputError("Set the environment variables HMD_EMAIL and HMD_PASSWORD to your login.")
    page = service.request("GET", "/Account/Login").text
    field = re.search(r"<input[^>]*__RequestVerificationToken[^>]*>", page)
    token = field and re.search(r"""value=["']([^"']*)""", field.group())
    if not token:
        raise InputError("The HMD's login page has changed. Download the tables in a browser.")
    form = {
        "Email": os.environ["HMD_EMAIL"],
        "Password": os.environ["HMD_PASSWORD"],
        "ReturnUrl": f"{service.url}/Home/Index",
        "__RequestVerificationToken": html.unescape(token[1]),
    }
    # A redirect could carry the password elsewhere, and the cookie comes with the first reply.
    service.request("POST", "/Account/Login", data=form, allow_redirects=False)
    letter = next(letter for letter, word in SEXES.items() if word == sex)
    name = f"{letter}lt{'coh' if cohort else 'per'}_1x1.txt"
    codes = {country: code.upper() for code, country in WHOLE_POPULATIONS.items()}
    tables = {}
    for country in countries:
        code = known_code(country) or country
        code = codes.get(code, code)
        reply = service.request("GET", f"/File/GetDocument/hmd.v6/{code}/STATS/{name}")
        if reply.status_code == 404:
            left_out(code, "the HMD has no table of it")
        elif b"Life tables" in reply.content[:200] and not reply.content.lstrip().startswith(b"<"):
            tables[f"{code}.{name}"] = reply.content
        else:
            raise InputError(
                f"The HMD sent a web page in place of the table of {code}, so the login failed. "
                "Check HMD_EMAIL and HMD_PASSWORD."
            )
    if not tables:
        raise InputError("The HMD has no table of any of mortality.countries. List some it has.")
    return tables
