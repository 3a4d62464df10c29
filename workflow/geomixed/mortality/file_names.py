"""What a life table's file says of itself, in its name and in the title above its header."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

from geomixed.mortality._titles import title_country, title_sex
from geomixed.mortality.countries import country_name, iso3
from geomixed.mortality.headers import sex_of
from geomixed.mortality.populations import _owners, known_code
from geomixed.notes import InputError, warn

SEXES = {"f": "female", "m": "male", "b": "total"}
HMD_FILE = re.compile(
    r"(?:(?P<code>\w+)[._]|(?<![a-z]))"
    r"(?:(?P<sex>[fmb])lt(?P<kind>per|coh)|(?P<c>c?)(?P<measure>Mx|Deaths|Exposures))"
    r"_\d+x(?P<years>\d+)",
    re.IGNORECASE,
)
HMD_TITLE = re.compile(
    r"^(?P<name>.*?)[ ,]+(?P<measure>Life tables|Death rates|Deaths|Exposure to risk|Exposures) "
    r"\((?:(?P<kind>period|cohort) )?\d+x\d+\)(?:[ ,]+(?P<sex>Females|Males|Total|Both))?",
    re.MULTILINE,
)
HMD_MEASURES = {
    "mx": "mx",
    "death rates": "mx",
    "deaths": "deaths",
    "exposures": "exposure",
    "exposure to risk": "exposure",
}
HMD_FOLDERS = ("STATS", "InputDB", "DOCS", "CHECKS")
UN_RATES = re.compile(r"(?<![a-z])(mx|qx)([FMB](?![a-z]))?(?![a-z])")  # as in mxF5.txt


@dataclass(frozen=True)
class Heading:
    population: str | None = None
    sex: str | None = None
    measure: str | None = None  # of a table whose columns are sexes or years
    cohort: bool | None = None
    years: int | None = None  # in each period, which only the HMD's file names give

    @property
    def rank(self) -> tuple[int, int]:
        """Among the HMD's files of one population, the lowest serve best."""
        return self.years or 0, {None: 0, "mx": 1}.get(self.measure, 2)


def from_name(file: str) -> Heading:
    path = PurePath(file)
    folder = path.parent.parent if path.parent.name == "STATS" else path.parent
    places = (path.name.split(".")[0], folder.name)
    place = next((name for name in places if len(name) > 2 and _is_place(name)), None)
    if hmd := HMD_FILE.search(path.name):
        code = hmd["code"] or ""
        return Heading(
            population=code if known_code(code) or code.isupper() else place,
            sex=SEXES.get((hmd["sex"] or "").lower()),
            measure=HMD_MEASURES.get((hmd["measure"] or "").lower()),
            cohort=bool(hmd["c"]) or (hmd["kind"] or "").lower() == "coh",
            years=int(hmd["years"]),
        )
    sex = _sex_in(path.name) or (sex_of(folder.name) if len(folder.name) > 1 else None)
    if rates := UN_RATES.search(path.name):
        return Heading(place, SEXES.get((rates[2] or "").lower(), sex), rates[1])
    return Heading(place, sex)


def with_title(heading: Heading, title: str, file: str) -> Heading:
    """With what the title says. Its sex overrules the file's name, and so does an HMD country."""
    if not (match := HMD_TITLE.search(title)):
        country, named = title_country(title), known_code(heading.population or "")
        if country and named and named[:3] != country[:3]:
            warn(f"{file} is named for {named}, but its title names {country_name(country)}.")
        return replace(heading, sex=title_sex(title) or heading.sex)
    name, named = match["name"].strip('" ,'), heading.population
    # Two letters are more likely a state's code than a country's.
    country = iso3(named) if named and len(named) > 2 else None
    if country is None or country == iso3(name):
        name = named if named and not _is_mere_label(named, name) else name
    elif iso3(name) and PurePath(file).name.startswith(str(named)):
        raise InputError(f"{file} holds the table of {name}. Rename or replace it.")
    return replace(
        heading,
        population=name,
        sex=sex_of(match["sex"] or "") or title_sex(title) or heading.sex,
        measure=HMD_MEASURES.get(match["measure"].lower()),
        cohort=match["kind"] == "cohort" if match["kind"] else heading.cohort,
    )


def _sex_in(name: str) -> str | None:
    """By a word, or by a lone capital as in PerLifeTables_M_Hist.csv."""
    words = re.findall(r"[^\W\d_]{3,}", name.lower()) + re.findall(r"(?<=[_-])[FM](?=[_.-])", name)
    sexes = {sex_of(word) for word in words if word != "total"} - {None}
    return sexes.pop() if len(sexes) == 1 else None


def _is_mere_label(code: str, title: str) -> bool:
    """Whether a file's code gives way to its title's country, as SPA or AU do; GA is Georgia's."""
    if not known_code(title) or (_is_place(code) and len(code) > 2):
        return False
    return set(_owners(code)).isdisjoint(_owners(title))


def _is_place(name: str) -> bool:
    return not name.isdigit() and known_code(name) is not None
