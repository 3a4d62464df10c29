"""Countries by ISO3 code, however a file spells them."""

import re
from functools import cache

import pycountry

# Names in the Human Mortality Database, the World Bank's tables and Gapminder that ISO lacks.
OTHER_NAMES = {
    "brunei": "BRN",
    "cape verde": "CPV",
    "congo, dem. rep.": "COD",
    "congo, rep.": "COG",
    "cote d'ivoire": "CIV",
    "egypt, arab rep.": "EGY",
    "hong kong sar, china": "HKG",
    "hong kong, china": "HKG",
    "iran, islamic rep.": "IRN",
    "korea, dem. rep.": "PRK",
    "korea, rep.": "KOR",
    "kosovo": "XKX",
    "macao sar, china": "MAC",
    "macao, china": "MAC",
    "macedonia, fyr": "MKD",
    "republic of korea": "KOR",
    "russia": "RUS",
    "swaziland": "SWZ",
    "turkey": "TUR",
    "uk": "GBR",
    "venezuela, rb": "VEN",
    "west bank and gaza": "PSE",
    "xkx": "XKX",
    "yemen, rep.": "YEM",
}
# The database's other codes (FRACNP, DEUTE, GBR_SCO, …) are parts of a country.
WHOLE_POPULATIONS = {"fratnp": "FRA", "deutnp": "DEU", "gbr_np": "GBR", "nzl_np": "NZL"}
COUNTRY_COLUMN = ("country code", "iso3", "iso3c", "code", "country", "country name", "iso2")


@cache
def iso3(name: str) -> str | None:
    """The code of a country's name or code; None for aggregates and parts of countries."""
    key = re.sub(r"^the |, total population$", "", name.strip().lower())
    if known := OTHER_NAMES.get(key) or WHOLE_POPULATIONS.get(key):
        return known
    try:
        return str(pycountry.countries.lookup(key).alpha_3)
    except LookupError:
        return None


def country_name(code: str) -> str:
    country = pycountry.countries.get(alpha_3=code)
    return str(getattr(country, "common_name", country.name)) if country else code
