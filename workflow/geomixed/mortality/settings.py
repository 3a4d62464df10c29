"""The settings under `mortality`."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Literal, Self

from annotated_types import Ge

from geomixed.model._formula_text import renamed
from geomixed.model._random_parts import random_parts
from geomixed.model._usage import uses
from geomixed.notes import InputError, listing
from geomixed.settings import Question, Settings, setting

PAPER_COUNTRIES = """AUS AUT BEL CAN CHE CZE DNK ESP EST FIN FRA GRC HKG HUN ITA JPN LTU LUX LVA NLD
NOR POL PRT SVK SVN SWE TWN USA"""
_POPULATION = ("country", "population", "subject")
_SEX, _PAIR = "sex", "country"  # the columns that a study of both sexes gains
_Sex = Literal["female", "male", "total"]
Year = Annotated[int, Ge(1500)]


@dataclass(frozen=True)
class Indicator(Settings):
    name: str = field(metadata={"min_length": 1})
    code: str = setting("", pattern="^[A-Za-z0-9._-]*$")
    label: str = ""
    year: Year | Literal["each"] | None = None

    @property
    def title(self) -> str:
        return self.label or self.name


@dataclass(frozen=True)
class Columns(Settings):
    population: str = ""
    year: str = ""
    age: str = ""
    sex: str = ""
    dx: str = setting("", "the deaths of a life table")
    qx: str = ""
    lx: str = ""
    mx: str = ""
    ex: str = ""
    deaths: str = setting("", "registered deaths, which need exposures")
    exposure: str = ""
    values: Literal["dx", "qx", "lx", "mx"] | None = setting(
        None, "what columns of years or sexes hold: dx, qx, lx or mx"
    )
    sexes: dict[str, _Sex] = setting(
        {}, "what the sex column's codes mean, e.g. {H: male, M: female}"
    )


@dataclass(frozen=True)
class Download(Settings):
    hmd: bool = setting(False, "needs the environment variables HMD_EMAIL and HMD_PASSWORD")
    world_bank: bool = False
    hmd_url: str = "https://www.mortality.org"
    world_bank_url: str = "https://api.worldbank.org/v2"
    timeout: float = setting(60, "seconds", gt=0)
    retries: int = setting(3, ge=0)


@dataclass(frozen=True)
class Mortality(Question):
    life_tables: str = setting("", "folder, zip or file; empty for the packaged UN tables")
    covariates: str = setting("", "folder, zip or file; empty for the packaged indicators")
    sex: _Sex | tuple[_Sex, ...] = setting(
        "female", "female, male or total; [female, male] for both, with sex as a covariate"
    )
    countries: tuple[str, ...] = setting(tuple(PAPER_COUNTRIES.split()), "[] for all found")
    first_year: Year = 1990
    last_year: Year | None = setting(None, "2019, or 2020 with the packaged tables")
    start_age: int = setting(75, ge=0, le=105)
    max_age: int = setting(120, ge=5, le=130)
    column: Literal["dx", "lx"] = setting("dx", "dx (deaths) or lx (survivors)")
    bins: Literal["one_year", "squeezed"] = setting(
        "one_year", "or squeezed: the ages start_age to max_age inclusive share that range"
    )
    bandwidth: float | Literal["auto"] = setting(2, "years; 0 for no smoothing, or auto")
    kernel: Literal["gaussian", "epanechnikov"] = setting("gaussian", "or epanechnikov")
    quantiles: int = setting(200, ge=10, le=10_000)
    indicators: tuple[Indicator, ...] = setting(
        (
            Indicator("gdp", "NY.GDP.PCAP.PP.CD", "GDP per capita (PPP dollars)"),
            Indicator("fertility", "SP.DYN.TFRT.IN", "Fertility (births per woman)"),
            Indicator("growth", "SP.POP.GROW", "Population growth (% a year)"),
            Indicator("unemployment", "SL.UEM.TOTL.ZS", "Unemployment (% of labour force)"),
        ),
        "`code` is the World Bank's; a plain table has a column with the name. An indicator can "
        "have its own `year`; `year: each` makes it a covariate of the visit, for a formula. The "
        "packaged data has no unemployment.",
    )
    covariate_year: Year | None = setting(None, "first_year")
    covariate_year_tolerance: int = setting(
        2, "failing that, the nearest year within this many", ge=0
    )
    borrow_covariates: dict[str, str] = setting({}, "e.g. {TWN: CHN}")
    shown_years: tuple[Year, ...] = setting((1995, 2000, 2008), min_length=1, max_length=6)
    shown_countries: tuple[str, ...] = setting(
        ("AUS", "FIN", "FRA", "JPN", "NLD", "USA"), min_length=1, max_length=12
    )
    splits: int = setting(500, ge=1)
    n_train: int | None = setting(None, "two thirds", ge=1)
    download: Download = Download()
    categorical: tuple[str, ...] = setting((), "the indicators whose numbers are codes")
    populations: Literal["auto", "countries", "as_named"] = setting(
        "auto", "countries, or as_named for states and the like"
    )
    cohort: bool = setting(False, "use cohort tables where there are period tables too")
    columns: Columns = setting(Columns(), "the life tables' headers, where they are unusual")
    open_age: int | None = setting(
        None, "ends every table with one open group from this age; null keeps their own", le=125
    )

    @property
    def years(self) -> tuple[int, int]:
        own_tables = self.life_tables or self.download.hmd
        return self.first_year, self.last_year or (2019 if own_tables else 2020)

    @property
    def _sexes(self) -> tuple[_Sex, ...]:
        return (self.sex,) if isinstance(self.sex, str) else tuple(self.sex)

    @property
    def _is_paired(self) -> bool:
        return len(self._sexes) > 1

    @property
    def _hmd_zip(self) -> str:
        return f"hmd_{'_'.join(self._sexes)}.zip"

    @property
    def _covariates(self) -> tuple[Indicator, ...]:
        """Those that have figures of their own."""
        return (Indicator(_SEX),) * self._is_paired + tuple(self.indicators)

    @property
    def _labels(self) -> list[str]:
        """The covariates' columns that only name groups: a cluster's, or a random part's."""
        used = uses(self.formula, self.cluster)
        names = [name for name, use in used.items() if use == "group" or name == self.cluster]
        return [name for name in names if not (self._is_paired and name in (_SEX, _PAIR))]

    def _for_sample(self) -> Self:
        """Without what only later stages use, so that a change to it reruns no reading."""
        later = "method shrink reference contrasts shown_years shown_countries splits n_train"
        settings = self.without(*later.split(), "download")
        # Groups and categories are read in their own ways.
        is_plain = set(uses(self.formula).values()) <= {"plain"}
        return settings.without("formula") if is_plain else settings

    def completed(self) -> Self:
        """Checked, and fitted to the packaged data, which lacks 2019 and unemployment."""
        if (formula := self._in_usual_names()) != self.formula:
            return replace(self, formula=formula).completed()
        first_year, last_year = self.years
        if first_year >= last_year:
            raise InputError("mortality.first_year must be before last_year.")
        self._check()
        self._check_sexes()
        self._check_covariates()
        own_covariates = self.covariates or self.download.world_bank
        indicators = self.indicators if own_covariates else _packaged(self.indicators)
        contrasts = tuple(each.renamed({"year": "time"}) for each in self.contrasts)
        return replace(
            self,
            sex=self._sexes if self._is_paired else self._sexes[0],
            cluster=self.cluster or self._usual_cluster(),
            last_year=last_year,
            indicators=indicators,
            contrasts=contrasts,
        )

    def _usual_cluster(self) -> str:
        """The pair of sexes, unless groups of countries have slopes and so are resampled whole."""
        sloped = [part for part in random_parts(self.formula) if part.terms]
        in_groups = any(set(part.by) <= set(self._labels) for part in sloped)
        return _PAIR if self._is_paired and not in_groups else ""

    def _in_usual_names(self) -> str:
        """The formula, with time for the year, and subject for a population that is no pair."""
        names = {}
        for name, use in uses(self.formula).items():
            if name in [each.name for each in self.indicators]:
                continue
            if name.lower() in ("year", "time", self.columns.year.lower()):
                names[name] = "time"
            elif use == "group" and name.lower() in (*_POPULATION, self.columns.population.lower()):
                names[name] = _PAIR if self._is_paired and name.lower() != "subject" else "subject"
            elif self._is_paired and name.lower() in (_SEX, self.columns.sex.lower()):
                names[name] = _SEX
        return renamed(self.formula, names)

    def _check(self) -> None:
        if self.weights:
            raise InputError("Life tables have no size, so remove mortality.weights.")
        if self.max_age < self.start_age + 5:
            raise InputError("mortality.max_age must be 5 or more above start_age.")
        if self.open_age is not None and self.open_age < self.start_age + 2:
            raise InputError("mortality.open_age must be 2 or more above start_age.")
        if not isinstance(self.bandwidth, str) and self.bandwidth < 0:
            raise InputError("mortality.bandwidth must not be negative.")
        if len(set(self.countries)) < len(self.countries):
            raise InputError("mortality.countries names a country twice. Remove one.")
        if self.life_tables and self.download.hmd:
            raise InputError("Set mortality.life_tables or mortality.download.hmd, not both.")
        if self.cohort and not (self.life_tables or self.download.hmd):
            raise InputError("The packaged data has no cohort tables. Set mortality.life_tables.")

    def _check_sexes(self) -> None:
        if len(self._sexes) != 1 and sorted(self._sexes) != ["female", "male"]:
            raise InputError(
                "mortality.sex must be one of female, male and total, or [female, male]. The total "
                "cannot stand beside a sex, whose people it counts again."
            )
        taken = [each.name for each in self.indicators if each.name.lower() in (_SEX, _PAIR)]
        if self._is_paired and taken:
            raise InputError(
                f"With both sexes, {taken[0]} comes from the life tables. Remove it from "
                "mortality.indicators."
            )

    def _check_covariates(self) -> None:
        names = [each.name for each in self.indicators]
        yearly = [each.name for each in self.indicators if each.year == "each"]
        if len({name.casefold() for name in names}) < len(names):
            raise InputError("mortality.indicators must have different names.")
        if unknown := [name for name in self.categorical if name not in [*names, *self._labels]]:
            raise InputError(f"mortality.categorical: {listing(unknown)} is not an indicator.")
        if yearly and not self.formula:
            raise InputError(
                f"{listing(yearly)} is taken in each year, which needs mortality.formula and the "
                "method reml. Set them, or give the indicator one year."
            )
        if self.cluster in yearly:
            raise InputError("mortality.cluster cannot change from year to year. Give it one year.")
        if (labels := [name for name in self._labels if name not in names]) and not self.covariates:
            asking = "cluster" if labels[0] == self.cluster else "formula"
            raise InputError(
                f"mortality.{asking} needs a table with the column {labels[0]}. "
                "Set mortality.covariates."
            )
        if self.covariates and self.download.world_bank:
            raise InputError("Set mortality.covariates or mortality.download.world_bank, not both.")
        if self.download.world_bank and not all(each.code for each in self.indicators):
            raise InputError("To be downloaded, all mortality.indicators need a code.")


def _packaged(indicators: tuple[Indicator, ...]) -> tuple[Indicator, ...]:
    kept = []
    for each in indicators:
        if each.name == "gdp":
            kept.append(replace(each, label="GDP per capita (constant $)"))
        elif each.name in ("fertility", "growth"):
            kept.append(each)
        elif each.name != "unemployment":
            raise InputError(f"The packaged data has no {each.name}. Set mortality.covariates.")
    return tuple(kept)
