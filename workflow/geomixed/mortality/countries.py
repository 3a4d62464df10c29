"""Countries by ISO3 code, however a file spells them."""

import re
import unicodedata
from functools import cache

import pycountry

# What ISO lacks of the names and codes of the Human Mortality Database, the World Bank, the UN,
# the WHO, Eurostat and Gapminder.
OTHER_NAMES = {
    "BES": ("Caribbean Netherlands",),
    "BRN": ("Brunei",),
    "CIV": ("Ivory Coast",),
    "COD": ("Congo, Dem. Rep.", "Democratic Republic of Congo", "Dem. Republic of the Congo",
            "DR Congo"),
    "COG": ("Congo, Rep.",),
    "CPV": ("Cape Verde",),
    "DEU": ("Germany (until 1990 former territory of the FRG)",),
    "EGY": ("Egypt, Arab Rep.",),
    "FLK": ("Falkland Islands",),
    "FSM": ("Micronesia, Fed. Sts.", "Micronesia (Fed. States of)", "Micronesia (country)"),
    "GBR": ("UK",),
    "GRC": ("EL",),
    "HKG": ("Hong Kong SAR, China", "Hong Kong, China", "China, Hong Kong SAR"),
    "IRN": ("Iran, Islamic Rep.",),
    "KOR": ("Korea, Rep.", "Republic of Korea"),
    "LAO": ("Lao PDR", "Lao People's Dem. Republic"),
    "MAC": ("Macao SAR, China", "Macao, China", "China, Macao SAR"),
    "MKD": ("Macedonia, FYR", "TFYR Macedonia", "Former Yugoslav Republic of Macedonia"),
    "NLD": ("Netherlands (Kingdom of the)",),
    "PRI": ("Puerto Rico (US)",),
    "PRK": ("Korea, Dem. Rep.", "Korea, Dem. People's Rep.", "Dem. People's Rep. of Korea",
            "Dem. People's Republic of Korea"),
    "PSE": ("West Bank and Gaza", "Palestine", "occupied Palestinian territory"),
    "RUS": ("Russia",),
    "SHN": ("Saint Helena",),
    "SOM": ("Somalia, Fed. Rep.",),
    "SWZ": ("Swaziland",),
    "TLS": ("East Timor",),
    "TUR": ("Turkey",),
    "TWN": ("China, Taiwan Province of China", "Taiwan, China"),
    "VAT": ("Holy See",),
    "VEN": ("Venezuela, RB",),
    "VIR": ("United States Virgin Islands",),
    "WLF": ("Wallis and Futuna Islands",),
    "XKX": ("XKX", "XK", "412", "Kosovo", "Kosovo (under UNSC res. 1244)",
            "Kosovo (under United Nations Security Council Resolution 1244/99)"),
    "YEM": ("Yemen, Rep.",),
}  # fmt: skip
# Eurostat's second series of a country, which gives way to the first where a table has both.
SECOND_SERIES = {
    "DEU": ("DE_TOT", "Germany including former GDR"),
    "FRA": ("FX", "France (metropolitan)", "Metropolitan France"),
}
# The HMD's other codes (FRACNP, DEUTE, GBR_SCO, …) are parts of a country.
WHOLE_POPULATIONS = {"fratnp": "FRA", "deutnp": "DEU", "gbr_np": "GBR", "nzl_np": "NZL"}
COUNTRY_COLUMN = (
    *("country code", "iso3", "iso3c", "iso3 code", "ISO3 Alpha-code", "SpatialDimValueCode"),
    *("SpatialDim", "COUNTRY (CODE)", "code", "country", "country name", "iso2", "geo", "LocID"),
    *("location code", "location", "Region, subregion, country or area *", "entity"),
    *("geo\\TIME_PERIOD", "geo\\time"),
)


@cache
def iso3(name: str) -> str | None:
    """The code of a country's name or code; None for aggregates and parts of countries."""
    return _spellings().get(spelling(name))


def country_name(code: str) -> str:
    country = pycountry.countries.get(alpha_3=code)
    return str(getattr(country, "common_name", country.name)) if country else code


@cache
def spelling(name: str) -> str:
    """A name without what its writers vary: case, accents, punctuation, "the", leading zeros."""
    text = (
        re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
        .casefold()
        .replace("_", " ")
    )
    text = re.sub(r"[ ,]+total population$|\bthe\b", "", text.strip())
    text = re.sub(r"\bst\b\.? ", "saint ", text).replace("&", "and")
    return re.sub(r"[\W_]", "", text).lstrip("0")


@cache
def _spellings() -> dict[str, str]:
    found = {spelling(code): country for code, country in WHOLE_POPULATIONS.items()}
    for country in pycountry.countries:
        for field in ("alpha_2", "alpha_3", "numeric", "name", "official_name", "common_name"):
            if name := getattr(country, field, None):
                found[spelling(name)] = country.alpha_3
    for code, names in [*OTHER_NAMES.items(), *SECOND_SERIES.items()]:
        found |= {spelling(name): code for name in names}
    return found
