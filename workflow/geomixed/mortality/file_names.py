"""What a life table's file says of itself, in its name and in the title above its header."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePath

from geomixed.mortality.countries import iso3
from geomixed.mortality.headers import sex_of
from geomixed.mortality.populations import known_code
from geomixed.notes import InputError

SEXES = {"f": "female", "m": "male", "b": "total"}
HMD_FILE = re.compile(
    r"(?:(?P<code>\w+)[._]|(?<![a-z]))"
    r"(?:(?P<sex>[fmb])lt(?P<kind>per|coh)|(?P<c>c?)(?P<measure>Mx|Deaths|Exposures))"
    r"_\d+x(?P<years>\d+)",
    re.IGNORECASE,
)
HMD_TITLE = re.compile(
    r"^(?P<name>.*?)[ ,]+(?P<measure>Life tables|Death rates|Deaths|Exposure to risk) "
    r"\((?P<kind>period|cohort) \d+x\d+\)(?:[ ,]+(?P<sex>Females|Males|Total|Both))?",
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
    words = re.findall("[a-z]{3,}", path.name.lower())
    sexes = {sex_of(word) for word in words if word != "total"} - {None}
    sex = sexes.pop() if len(sexes) == 1 else None
    if rates := UN_RATES.search(path.name):
        return Heading(place, SEXES.get((rates[2] or "").lower(), sex), rates[1])
    return Heading(place, sex)


def with_title(heading: Heading, title: str, file: str) -> Heading:
    """With what the title of an HMD file says, which overrules the file's name."""
    if not (match := HMD_TITLE.search(title)):
        return heading
    name, named = match["name"].strip('" ,'), heading.population
    # Two letters are more likely a state's code than a country's.
    country = iso3(named) if named and len(named) > 2 else None
    if country is None or country == iso3(name):
        name = named or name
    elif iso3(name) and PurePath(file).name.startswith(str(named)):
        raise InputError(f"{file} holds the table of {name}. Rename or replace it.")
    return replace(
        heading,
        population=name,
        sex=sex_of(match["sex"] or "") or heading.sex,
        measure=HMD_MEASURES.get(match["measure"].lower()),
        cohort=match["kind"] == "cohort",
    )


def _is_place(name: str) -> bool:
    return not name.isdigit() and known_code(name) is not None
