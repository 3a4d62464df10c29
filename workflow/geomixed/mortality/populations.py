"""Whose life tables these are: countries, their parts, or populations under their own names."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, cached_property

import pycountry

from geomixed.mortality.countries import SECOND_SERIES, country_name, iso3, spelling
from geomixed.notes import assumed, listing, warn

# The HMD's parts of countries. Each code starts with that of the country.
PARTS = {
    "DEUTE": "East Germany",
    "DEUTW": "West Germany",
    "FRACNP": "France, Civilian Population",
    "GBRCENW": "England and Wales, Civilian Population",
    "GBRTENW": "England and Wales",
    "GBR_NIR": "Northern Ireland",
    "GBR_SCO": "Scotland",
    "NZL_MA": "New Zealand, Maori",
    "NZL_NM": "New Zealand, Non-Maori",
}
PART_CODES = {spelling(name): code for code in PARTS for name in (code, PARTS[code])}
# The UN numbers its aggregates from 900; EU and EA are Eurostat's.
SHORT_CODE = re.compile(r"(?!EU|EA)[A-Za-z]{2}|[0-8]?\d{1,2}")


@dataclass(frozen=True)
class Selection:
    sex: str
    countries: tuple[str, ...]  # empty for all
    first_year: int
    last_year: int
    populations: str = "auto"
    cohort: bool = False
    other_sex: str = ""  # the one that is fitted beside `sex`, if any

    def wants(self, country: str | None) -> bool:
        """Whether the name may be one asked for, as a country or as it is written."""
        if country is None:
            return False
        return not self.countries or not self._keys.isdisjoint(_keys(country))

    @cached_property
    def _keys(self) -> set[str]:
        return {key for name in self.countries for key in _keys(name)}


@dataclass(frozen=True)
class Population:
    code: str
    label: str


def known_code(name: str) -> str | None:
    """The code of a country, or of one of the HMD's parts of countries."""
    return iso3(name) or PART_CODES.get(spelling(name))


def find_code(name: str, codes: Collection[str]) -> str | None:
    """The one of the codes that a name stands for: itself if possible, else its country's."""
    for wanted in (name, known_code(name)):
        if wanted in codes:
            return wanted
    return next((code for code in codes if spelling(code) == spelling(name)), None)


def identify(names: Collection[str], selection: Selection) -> dict[str, Population]:
    """The population of each name that is to be used. `names` are all that the tables have."""
    if selection.populations == "as_named" or (
        selection.populations == "auto" and not _are_countries(names)
    ):
        return _as_named(names, selection)
    names = without_second_series(names)
    countries = set(map(iso3, names))
    found, others = {}, []
    for name in names:
        code, asked_for = known_code(name), selection.wants(name)
        if code in PARTS and code[:3] in countries and not selection.countries:
            others.append(name)  # Its people would count twice.
        elif code and asked_for:
            found[name] = Population(code, PARTS.get(code) or country_name(code))
        elif not selection.countries:
            others.append(name)
        elif name.casefold() in map(str.casefold, selection.countries):
            found[name] = Population(name, name)
    if others:
        warn(
            f"Not a whole country, so not used: {listing(sorted(others))}. To use one, list the "
            "populations in mortality.countries, or set mortality.populations to as_named."
        )
    return found


def without_second_series(names: Collection[str]) -> list[str]:
    second = {spelling(name) for each in SECOND_SERIES.values() for name in each}
    first = {iso3(name) for name in names if spelling(name) not in second}
    doubled = [name for name in names if spelling(name) in second and iso3(name) in first]
    if doubled:
        assumed(f"Not used, as the country has another series: {listing(doubled)}.")
    return [name for name in names if name not in doubled]


def _as_named(names: Collection[str], selection: Selection) -> dict[str, Population]:
    if selection.populations == "auto":
        assumed(
            f"{listing(sorted(names))}: these are taken for populations under their own names, "
            "not for countries. Otherwise set mortality.populations to countries."
        )
        unasked = [name for name in names if not (selection.countries and selection.wants(name))]
        if wholes := [name for name in unasked if _is_whole_of(name, names)]:
            assumed(f"Not used, as its parts are: {listing(wholes)}.")
            names = [name for name in names if name not in wholes]
    asked_for = set(map(spelling, selection.countries))
    first: dict[str, Population] = {}
    return {
        name: first.setdefault(spelling(name), Population(name, name))
        for name in sorted(names)
        if not asked_for
        or spelling(name) in asked_for
        or (selection.wants(name) and _is_whole_of(name, names))
    }


def _are_countries(names: Collection[str]) -> bool:
    """Half of the US states' codes are also countries', so the names are judged together."""
    known = sum(known_code(name) is not None for name in names)
    short = [name for name in names if SHORT_CODE.fullmatch(name)]
    unknown_short = sum(iso3(name) is None for name in short)
    country, divisions = _likeliest_country(names)
    if not known or divisions > known or unknown_short > len(short) / 10:
        return False
    if divisions == len(short) == len(names) > 1:
        warn(
            f"{listing(sorted(names))} are taken for countries, but could be parts of "
            f"{country_name(country)}. Set mortality.populations to countries or as_named."
        )
    return True


def _is_whole_of(name: str, names: Collection[str]) -> bool:
    country, divisions = _likeliest_country(names) if iso3(name) else ("", 0)
    return divisions > len(names) / 2 and iso3(name) == country and country not in _owners(name)


def _likeliest_country(names: Collection[str]) -> tuple[str, int]:
    """The country that has most of the names among its states or provinces, and how many."""
    counts = Counter(country for name in names for country in _owners(name))
    return counts.most_common(1)[0] if counts else ("", 0)


def _owners(name: str) -> list[str]:
    return _subdivisions().get(spelling(name), [])


@cache
def _subdivisions() -> dict[str, list[str]]:
    """The countries that have a state or province of each name or letter code."""
    found: dict[str, set[str]] = {}
    for each in pycountry.subdivisions:
        for name in (each.name, each.code.partition("-")[2]):
            if not name.isdigit():
                found.setdefault(spelling(name), set()).add(str(iso3(each.country_code)))
    return {name: sorted(countries) for name, countries in found.items()}


def _keys(name: str) -> set[str]:
    return {spelling(name), known_code(name) or spelling(name)}
