"""What the columns of a life table are called, and how their cells spell ages, years and sexes."""

import re
from dataclasses import asdict

import numpy as np
import pandas as pd

from geomixed.mortality.countries import COUNTRY_COLUMN
from geomixed.mortality.settings import Columns
from geomixed.notes import InputError, assumed, listing
from geomixed.readers.table import Table, simplified
from geomixed.readers.values import is_number

SUBNATIONAL = ("state", "province", "prefecture", "canton", "PopName", "subpopulation", "region")
_SEX_HEADERS = ("sex", "gender", "SexID", "Geschlecht", "sexe", "sexo", "sesso", "geslacht")
KEYS = {
    "year": (
        *("year", "period", "time", "TIME_PERIOD", "TimeDim", "YEAR (CODE)", "cohort"),
        *("Year1", "REF_DATE"),
    ),
    "age": ("age", "AgeGrp", "age group", "Age (x)", "AGEGROUP (CODE)", "Dim2", "AgeGrpStart", "x"),
    "width": ("AgeGrpSpan", "Age interval (n)", "AgeInt", "AgeSpan"),
    "sex": (*_SEX_HEADERS, "SEX (CODE)", "Dim1"),
    "measure": ("indicator", "IndicatorCode", "GHO (CODE)", "indic_de", "measure", "Element"),
    "value": ("FactValueNumeric", "NumericValue", "Numeric", "OBS_VALUE", "value", "values"),
}
# As columns, or as cells of a column of measures: the usual names, the UN's, WHO's and Eurostat's.
MEASURE_NAMES = {
    "dx": ("dx", "ndx", "d(x)", "Number of deaths d(x,n)", "LIFE_0000000032", "NUMBERDYING"),
    "qx": ("qx", "nqx", "q(x)", "Probability of dying q(x,n)", "LIFE_0000000030", "PROBDEATH"),
    "lx": ("lx", "l(x)", "Number of survivors l(x)", "LIFE_0000000031", "SURVIVORS"),
    "mx": ("mx", "nMx", "m(x)", "Central death rate m(x,n)", "LIFE_0000000029", "DEATHRATE"),
    "ex": ("ex", "e(x)", "Expectation of life e(x)", "LIFE_0000000035", "LIFEXP"),
    "Tx": ("Tx", "T(x)"),
    "deaths": ("deaths",),
    "exposure": ("exposure", "exposures", "Nx", "nNx", "person years"),
}
# Demographers tell these apart by case: registered deaths, and years lived.
CAPITALS = {"Dx": "deaths", "nDx": "deaths", "D(x)": "deaths", "Lx": None, "L(x)": None}
_WOMEN = """female females women weiblich frauen femmes féminin mujeres femenino mulheres feminino
femmine vrouwen kvinnor kvinner kvinder naiset kobiety"""
_MEN = """male males men männlich männer hommes masculin hombres varones masculino homens maschi
mannen män menn mænd miehet mężczyźni"""
SEX_WORDS = {
    "female": ("f", "w", "fmle", "sex_fmle", *_WOMEN.split()),
    "male": ("m", "mle", "sex_mle", *_MEN.split()),
    "total": ("b", "t", "total", "both", "both sexes", "btsx", "sex_btsx"),
}
PERIOD = r"X?(\d{4})(?:\.[05])?(?:\s*[-–/_.]\s*(\d{4}|\d\d))?"
AGE = r"^(\d+)(?:[.,]0+)?(?:(?:[-–]|to)(\d*)|(\+|plus|(?:and|or)(?:over|above|older|more)))?$"
_ENDLESS = ("inf", "+inf", "infinity", "∞", "+", "open")  # as the width of the last group
_MEASURES = {simplified(name): key for key, names in MEASURE_NAMES.items() for name in names}


def measure_of(name: str) -> str | None:
    """The measure that a header or a cell names.

    The WHO writes "nMx - age-specific …", and Statistics Canada "Number of survivors … (lx)".
    """
    name = re.sub(r".* \((n?[a-zA-Z]x)\)$", r"\1", name.partition(" - ")[0])
    return CAPITALS.get(name, _MEASURES.get(simplified(name)))


def sex_of(word: str) -> str | None:
    return next((sex for sex, words in SEX_WORDS.items() if word.lower() in words), None)


def key_column(table: Table, key: str, columns: Columns) -> str | None:
    """The header of one of the KEYS, if the table has it."""
    if chosen := getattr(columns, key, ""):
        return str(table.raw(chosen).name)
    return str(table.raw(KEYS[key]).name) if table.has(KEYS[key]) else None


def measure_columns(table: Table, columns: Columns) -> dict[str, str]:
    """The header of each measure that the table has."""
    chosen = {
        measure: str(table.raw(name).name)
        for measure, name in asdict(columns).items()
        if measure in MEASURE_NAMES and name
    }
    found: dict[str, str] = {}
    for cell in table.header:
        if (measure := measure_of(cell)) and cell not in chosen.values():
            found.setdefault(measure, cell)
    if table.header.count(found.get("lx", "")) > 1:  # lx and Lx, once their case is lost
        found.pop("lx", None)
    if not chosen:
        _refuse_second_block(table, found)
    if _has_commutation_columns(table, found):
        actuarial = [found[key] for key in ("deaths", "mx", "exposure") if key in found]
        actuarial = [cell for cell in actuarial if cell[0].isupper()]
        found = {measure: cell for measure, cell in found.items() if cell not in actuarial}
        assumed(f"{table.name}: the actuaries' discounted {listing(actuarial)} are not used.")
    if {"dx", "qx", "lx", "mx", "deaths"} & set(chosen):  # What the user names goes first.
        found = {measure: found[measure] for measure in found if measure in ("ex", "exposure")}
    found |= chosen
    if "deaths" in found and "exposure" not in found:
        if found.get("ex") == "Ex" and not {"dx", "qx", "lx"} & set(found):
            found["exposure"] = found.pop("ex")
        elif table.has("population") and _counts_people(table):
            found["exposure"] = str(table.raw("population").name)
    if set(found) - {"ex"} == {"dx", "exposure"} and not columns.dx:
        raise InputError(
            f"{table.name}: beside {found['exposure']}, {found['dx']} may be registered deaths or "
            "those of a life table. Name it as mortality.columns.deaths or mortality.columns.dx."
        )
    return found


def population_names(table: Table, columns: Columns) -> pd.Series | None:
    """Each row's population, from the finest column that names one."""
    if columns.population:
        return table.text(columns.population)
    headers = [name for name in COUNTRY_COLUMN if table.has(name)]
    if table.has(SUBNATIONAL):
        parts = table.raw(SUBNATIONAL)
        countries = max((table.raw(name).nunique() for name in headers), default=0)
        # A region with as many values as there are countries is more likely a continent.
        is_region = simplified(str(parts.name)) == "region"
        if parts.nunique() > countries or (parts.nunique() == countries and not is_region):
            headers.insert(0, str(parts.name))
    if table.has("population") and not _counts_people(table):
        headers.append("population")
    if not headers:
        return None
    names = table.text(headers[0], required=False)
    for header in headers[1:]:  # The UN gives its aggregates no ISO code.
        if (names == "").any():
            names = names.where(names != "", table.text(header, required=False))
    table.require(names != "", headers[0], "is empty. Fill it in, or remove the row")
    return names


def read_ages(table: Table, header: str) -> pd.DataFrame:
    """Each group's first age, and its width: NaN if not stated, inf if the group is open."""
    cells = table.text(header)
    parts = pd.Series({cell: _plain_age(cell) for cell in cells.unique()}).str.extract(AGE)
    parts = parts.loc[cells].set_axis(cells.index)
    table.require(parts[0].notna(), header, "is not an age or an age group like 75, 75-79 or 110+")
    age = parts[0].astype(int)
    last = pd.to_numeric(parts[1], errors="coerce")
    starts = np.unique(age)
    following = np.append(starts[1:], np.nan)[np.searchsorted(starts, age)]
    ranges = (last > age) & (age < starts[-1])
    # Some write 75-76, 76-77 for single years.
    shares_ends = ranges.any() and (last == following)[ranges].all()
    width = last - age if shares_ends else last - age + 1
    width = width.clip(lower=1)
    is_open = parts[2].notna() | (parts[1] == "")
    if table.has(KEYS["width"]):
        endless = table.raw(KEYS["width"]).str.lower().isin(_ENDLESS)
        stated = table.rows(~endless).numbers(KEYS["width"]).reindex(age.index, fill_value=np.inf)
        width = width.fillna(stated)
        is_open |= (stated < 0) | (stated >= 99)  # as the UN and the Human Life-Table Database
    return pd.DataFrame({"age": age, "width": width.mask(is_open, np.inf)})


def read_years(table: Table, header: str) -> pd.DataFrame:
    """Each row's first calendar year, and the years from it to the last of its period."""
    cells = table.text(header)
    periods = {cell: period for cell in cells.unique() if (period := period_of(cell))}
    if any(span for _, span in periods.values()):
        table.require(cells.isin(periods), header, "is not a year or a period like 1990-1995")
        return pd.DataFrame(cells.map(periods).tolist(), cells.index, ["year", "span"])
    year = _calendar_years(table, header)
    is_first = simplified(header) == "year1" and table.has("Year2")
    span = _calendar_years(table, "Year2") - year if is_first else 0
    return pd.DataFrame({"year": year, "span": span})


def _calendar_years(table: Table, header: str) -> pd.Series:
    """From whole years; or from the middle of each year, or the same day of each."""
    if table.holds_dates(header):
        dates = table.dates(header, required=True).dt
        years, place = dates.year, dates.dayofyear / 365
    else:
        years, place = divmod(table.numbers(header, required=True), 1)
        is_usual = (place == 0) | place.between(0.49, 0.51)
        table.require(is_usual, header, "is not a calendar year, nor its middle like 1990.5")
    table.require(
        (place - place.iloc[0]).abs() < 0.02,
        header,
        "lies elsewhere in its year than the first row's time. Give calendar years",
    )
    if place.any():
        assumed(f"{table.name}, column {header}: each time stands for its calendar year.")
    return years.astype(int)


def period_of(text: str) -> tuple[int, int] | None:
    """(1990, 5) for 1990-1995 or 1990-95, and (1990, 0) for 1990."""
    if not (match := re.fullmatch(PERIOD, text)):
        return None
    span = int(match[2] or match[1]) - int(match[1])
    if len(match[2] or "") == 2:
        span %= 100
    return (int(match[1]), span) if 0 <= span <= 20 else None


def _refuse_second_block(table: Table, found: dict[str, str]) -> None:
    """Two tables side by side, whose repeated headers pandas or R has told apart by an ending."""
    stems = [found[measure] for measure in ("dx", "qx", "mx") if measure in found]
    again = [cell for cell in table.header if re.sub(r"[._]+(\d+|y)$", "", cell) in stems]
    if again := [cell for cell in again if cell not in stems]:
        raise InputError(
            f"{table.name} has {listing(again)} beside {listing(stems)}, as if two tables stood "
            "side by side. Put one below the other, with a sex column; or name all the columns of "
            "one in mortality.columns."
        )


def _has_commutation_columns(table: Table, found: dict[str, str]) -> bool:
    """An actuary's Dx is lx at a discount, so unlike deaths it falls at every age."""
    if found.get("deaths") not in CAPITALS or not {"qx", "lx"} & set(found):
        return False
    return bool((table.numbers(found["deaths"]).diff() > 0).mean() < 0.1)


def _counts_people(table: Table) -> bool:
    return any(map(is_number, table.raw("population").iloc[:20]))


def _plain_age(cell: str) -> str:
    """Without the words and codes of the WHO, Eurostat and R: <1 year, Y_GE85, [85,Inf)."""
    text = re.sub(r"age(group)?|years?|yrs?|^y|from|[\s_]", "", cell.lower())
    if below := re.fullmatch(r"(?:<|&lt;|lt|lessthan|under)(\d+)", text):
        return f"0-{int(below[1]) - 1}"
    if interval := re.fullmatch(r"\[(\d+),(\d+)\)", text):
        return f"{interval[1]}-{int(interval[2]) - 1}"
    return re.sub(r"^(?:(?:ge|>=|≥)(\d+)|\[?(\d+)[-–,](?:inf|∞)[)\]]?)$", r"\1\2+", text)
