"""The download rules, against a mock of both services on loopback."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlparse

import pytest

from geomixed import InputError
from geomixed.mortality.downloads import Service, hmd_life_tables, world_bank_indicator
from geomixed.sample import Sample
from made_up import gompertz_table
from running import snakemake

LOGIN = {"HMD_EMAIL": "user@example.org", "HMD_PASSWORD": "pass&word-93"}
GDP = {"AUS": 3.0, "FRA": None, "JPN": 5.0}


class Mock(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlparse(self.path)
        if url.path == "/Account/Login":
            self.reply(
                '<input name="__RequestVerificationToken" type="hidden" value="t0k">',
                cookie="visit=1",
            )
        elif url.path.endswith(
            tuple(f"/STATS/{n}_1x1.txt" for n in ("fltper", "fltcoh", "mltper"))
        ):
            country = url.path.split("/")[-3].replace("FRATNP", "FRA")
            table = gompertz_table([country]).drop(columns="country").to_string(index=False)
            kind = "cohort" if "coh" in url.path else "period"
            sex = "Males" if "/mlt" in url.path else "Females"
            title = f"{country}, Life tables ({kind} 1x1), {sex}\n\n"
            self.reply(
                title + table
                if "user=1" in self.headers.get("Cookie", "")
                else "<html>Log in</html>"
            )
        elif url.path.endswith("/SLOW"):
            time.sleep(0.5)
        elif url.path.endswith("/WRONG"):
            self.reply(json.dumps([{"message": [{"value": "not valid"}]}]))
        elif self.path not in self.server.asked:  # Every page fails once.
            self.server.asked.add(self.path)
            self.reply("", status=503)
        else:
            page = int(parse_qs(url.query)["page"][0])
            country, value = list(GDP.items())[page - 1]
            row = {
                "indicator": {"id": "GDP"},
                "countryiso3code": country,
                "date": "1990",
                "value": value,
            }
            self.reply(json.dumps([{"page": page, "pages": 3, "total": 3}, [row]]))

    def do_POST(self):
        form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
        expected = {
            "Email": [LOGIN["HMD_EMAIL"]],
            "Password": [LOGIN["HMD_PASSWORD"]],
            "ReturnUrl": [f"http://{self.headers['Host']}/Home/Index"],
            "__RequestVerificationToken": ["t0k"],
        }
        self.reply(
            "<html></html>",
            cookie=f"user={int(form == expected and 'visit=1' in self.headers['Cookie'])}",
        )

    def reply(self, text, status=200, cookie=None):
        self.send_response(status)
        if cookie:
            self.send_header("Set-Cookie", f"{cookie}; Path=/")
        self.end_headers()
        self.wfile.write(text.encode())


@pytest.fixture
def url():
    with ThreadingHTTPServer(("127.0.0.1", 0), Mock) as server:
        server.asked = set()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_both_downloads_feed_the_sample(url, tmp_path):
    download = {"hmd": True, "world_bank": True, "hmd_url": url, "world_bank_url": url}
    mortality = {
        "download": download,
        "countries": list(GDP),
        "sex": ["female", "male"],
        "indicators": [{"name": "gdp", "code": "GDP"}],
    }
    output = snakemake(
        tmp_path, {"paper": ["mortality"], "mortality": mortality}, "samples", **LOGIN
    )
    sample = Sample.load(tmp_path / "results/studies/mortality/sample.npz")
    assert sample.covariates["gdp"].to_dict() == {
        "AUS female": 3,
        "AUS male": 3,
        "JPN female": 5,
        "JPN male": 5,
    }
    written = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(b"word-93" in content for content in [output.encode(), *written])


def test_parts_of_countries_and_cohorts_are_fetched_by_their_codes(url, monkeypatch):
    for name, value in LOGIN.items():
        monkeypatch.setenv(name, value)
    tables = hmd_life_tables(Service(url, 10, 1), ["France", "Scotland"], "female", cohort=True)
    assert list(tables) == ["FRATNP.fltcoh_1x1.txt", "GBR_SCO.fltcoh_1x1.txt"]
    assert tables["GBR_SCO.fltcoh_1x1.txt"].startswith(b"GBR_SCO, Life tables (cohort")


def test_failures_name_their_cause(url, monkeypatch):
    service = Service(url, 0.1, 1)
    with pytest.raises(InputError, match="not valid"):
        world_bank_indicator(service, "WRONG")
    with pytest.raises(InputError, match="did not answer"):
        world_bank_indicator(service, "SLOW")
    monkeypatch.delenv("HMD_PASSWORD", raising=False)
    with pytest.raises(InputError, match="Set the environment variables"):
        hmd_life_tables(service, ["AUS"], "female")
    monkeypatch.setenv("HMD_EMAIL", LOGIN["HMD_EMAIL"])
    monkeypatch.setenv("HMD_PASSWORD", "wrong")
    with pytest.raises(InputError, match="login failed"):
        hmd_life_tables(Service(url, 10, 1), ["AUS"], "female")
