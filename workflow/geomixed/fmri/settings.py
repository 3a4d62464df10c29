"""The settings under `fmri`."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Literal, Self

from annotated_types import Ge

from geomixed.model._formula_text import renamed
from geomixed.model._usage import uses
from geomixed.model.formula import variables
from geomixed.notes import InputError, listing
from geomixed.readers.table import simplified
from geomixed.settings import Question, Settings, setting

SliceOrder = Literal["ascending", "descending", "interleaved_odd", "interleaved_even"]
ROLES = {"subject", "session", "date", "group"}
NO_FORMULA = Question()


@dataclass(frozen=True)
class ScanSettings(Settings):
    path: str = setting(
        "", "a BIDS, fMRIPrep or plain folder, or a table of scans; empty: synthetic"
    )
    kind: Literal["auto", "raw", "fmriprep", "timeseries", "matrix"] = setting(
        "auto", "raw, fmriprep, timeseries or matrix"
    )
    task: str = setting("rest", 'scans named for another task are passed over; "" takes all')
    pattern: str = setting(
        "*", 'only files that match, e.g. "*seg-AAL*_timeseries.tsv"', min_length=1
    )
    synthetic: bool = setting(False, "the scans in path are made up: mark every output so")
    conditions: tuple[str, ...] = setting(
        (), "parts of the names, e.g. [acq, task], that are covariates of the visit, not averaged"
    )

    def __post_init__(self) -> None:
        if taken := (ROLES | {"sub", "ses", "time", "size"}) & set(self.conditions):
            raise InputError(
                f"fmri.scans.conditions cannot have {listing(sorted(taken))}. Sessions are never "
                "averaged, and a formula knows them as `session`."
            )
        if len(set(self.conditions)) < len(self.conditions):
            raise InputError("fmri.scans.conditions names a part twice. Remove one.")


@dataclass(frozen=True)
class Group(Settings):
    name: str = field(metadata={"min_length": 1})
    labels: tuple[str, ...] = ()
    years: float | None = setting(None, gt=0)
    n_train: int | None = setting(None, ge=1)


@dataclass(frozen=True)
class CohortSettings(Settings):
    table: str = setting(
        "", "ADNIMERGE, a plain table or a BIDS folder; empty: the folder of the scans"
    )
    covariates: tuple[str, ...] = setting(
        ("age", "adas13"), "without a formula; with one, its columns"
    )
    at_first_scan: tuple[str, ...] = setting(
        ("age", "adas13"), "taken at the first scan, though they vary from visit to visit"
    )
    categorical: tuple[str, ...] = setting((), "covariates whose numbers are codes")
    score: str = setting(
        "adas13", "the covariate that figures vary; if a formula lacks it, its first"
    )
    columns: dict[str, str] = setting(
        {}, "your names for subject, session, date, group or a covariate"
    )
    rows: dict[str, str] = setting({}, "only rows with these values, e.g. {timepoint: 4}")
    session_years: dict[str, float] = setting(
        {}, "for sessions without dates, e.g. {1: 0, 2: 0.25}"
    )
    max_days: float = setting(
        183, "covariates may come from a visit this near the first scan", ge=0
    )
    groups: tuple[Group, ...] = setting(
        (Group("CN", ("CN",), 7, 100), Group("MCI", ("MCI", "EMCI", "LMCI"), 9, 120)),
        "Without `labels` a group takes everyone; without `years` it spans its longest follow-up.",
        min_length=1,
    )

    def columns_for(self, question: Question) -> list[str]:
        """The columns that the sample needs. `size` is the sample's own."""
        names = list(self.covariates)
        if question.formula:
            names = [name for name in variables(question.formula) if name != "size"]
        return list(dict.fromkeys(filter(None, [*names, question.cluster])))

    def completed(self, question: Question = NO_FORMULA) -> Self:
        """Checked, and with one spelling of age and ADAS-13, which are treated specially."""
        usual = replace(
            self,
            covariates=tuple(map(usual_name, self.covariates)),
            at_first_scan=tuple(map(usual_name, self.at_first_scan)),
            categorical=tuple(map(usual_name, self.categorical)),
            score=usual_name(self.score),
            columns={usual_name(role): column for role, column in self.columns.items()},
        )
        needed = {usual_name(name): name for name in usual.columns_for(question)}
        if len(set(usual.covariates)) < len(usual.covariates):
            raise InputError("fmri.cohort.covariates names a covariate twice. Remove one.")
        if taken := ROLES & set(needed) - ({"group", "session"} if question.formula else set()):
            raise InputError(
                f"A covariate cannot be named {listing(taken)}. Rename it in fmri.cohort.columns."
            )
        if unknown := set(usual.columns) - ROLES - {*needed, *usual.covariates, "age"}:
            raise InputError(
                f"fmri.cohort.columns: {listing(unknown)} is neither a covariate nor a role."
            )
        if question.formula:
            use = uses(question.formula)
            shown = [n for n in needed.values() if n != question.cluster and use[n] != "group"]
            score = needed.get(usual.score)
            return replace(usual, score=score if score in shown else next(iter(shown), ""))
        if not usual.covariates:
            return replace(usual, score="")
        if usual.score not in usual.covariates:
            raise InputError("fmri.cohort.score must be one of fmri.cohort.covariates.")
        return usual


@dataclass(frozen=True)
class AtlasSettings(Settings):
    image: str = setting("", "a NIfTI file of labels in MNI space")
    labels: str = setting("", "a table with index, and any of name, network or lobe, and x, y, z")
    regions: int | None = setting(None, "or just their number", ge=2)
    drop: tuple[str, ...] = setting(
        (), "names or numbers, from 1, of regions to leave out of all scans"
    )


@dataclass(frozen=True)
class Preprocessing(Settings):
    drop_volumes: int = setting(4, ge=0)
    slice_order: SliceOrder | None = setting(
        None, "without SliceTiming: ascending, descending, interleaved_odd, interleaved_even"
    )
    motion_correction: bool = True
    smoothing_fwhm: float = setting(0, "mm", ge=0)
    extraction: Literal["parcel", "cube", "voxel"] = setting(
        "parcel", "or cube (3×3×3 voxels) or voxel, at each region's centre"
    )


@dataclass(frozen=True)
class Denoising(Settings):
    high_pass: float | None = setting(0.01, "Hz, or null", gt=0)
    low_pass: float | None = setting(0.08, gt=0)
    censor_above: float | None = setting(None, "mm of framewise displacement", gt=0)
    confounds: Literal["basic", "24p", "36p", "acompcor"] = setting(
        "basic", "6 of motion, white matter and CSF; for fMRIPrep also 24p, 36p or acompcor"
    )
    global_signal: bool = setting(False, "for fMRIPrep: regress it out as well")

    def __post_init__(self) -> None:
        if self.high_pass and self.low_pass and self.high_pass >= self.low_pass:
            raise InputError("fmri.denoise.high_pass must be below low_pass.")

    @property
    def has_strategy(self) -> bool:
        """Whether it asks for confounds that only fMRIPrep's table has."""
        return self.confounds != "basic" or self.global_signal


@dataclass(frozen=True)
class Quality(Settings):
    min_coverage: float = setting(0.5, "of every region", ge=0, le=1)
    min_dice: float = setting(0.8, ge=0, le=1)
    min_anatomy_match: float = setting(
        0.2, "of a registration: how well the inside of the brain fits the template", ge=0, le=1
    )
    max_mean_fd: float | None = setting(None, "mm", gt=0)
    min_seconds: float | None = setting(None, "of a run, after censoring", gt=0)
    max_repair: float = setting(
        0.1, "of any entry, to make a ready matrix a correlation matrix", ge=0, le=1
    )
    drop_regions_lacking_in: float | None = setting(
        None, "drop from all scans the regions that more than this share of them lack", ge=0, lt=1
    )


@dataclass(frozen=True)
class SeriesSettings(Settings):
    regions_in: Literal["auto", "columns", "rows"] = setting("auto", "columns or rows")
    repetition_time: float | None = setting(
        None, "seconds; if set, series are detrended and filtered, else used as given", gt=0, le=30
    )


@dataclass(frozen=True)
class SyntheticSettings(Settings):
    subjects: tuple[Annotated[int, Ge(1)], ...] = setting((155, 185), "in each group", min_length=1)
    decline: float = setting(0.02, "of the shared signals, a year; 0 for no change", ge=0, le=0.1)
    phantoms: int = setting(2, "scans made as raw images", ge=0)


@dataclass(frozen=True)
class Fmri(Question):
    scans: ScanSettings = ScanSettings()
    cohort: CohortSettings = CohortSettings()
    atlas: AtlasSettings = setting(AtlasSettings(), "all empty: the 90 cerebral regions of AAL")
    preprocess: Preprocessing = Preprocessing()
    denoise: Denoising = Denoising()
    quality: Quality = Quality()
    equal_durations: bool = setting(False, "cut every visit to the usable length of the shortest")
    timeseries: SeriesSettings = SeriesSettings()
    matrix_values: Literal["auto", "correlation", "fisher_z"] = setting(
        "auto", "auto wants a unit diagonal; correlation ignores the diagonal; or fisher_z"
    )
    variable: str | None = setting(
        None, "the array to take from .npz and .mat files that hold several"
    )
    alpha: float = setting(0.5, "of the power distance", gt=0)
    ddof: int = setting(0, "1 divides the two-step weights by n − 1", ge=0, le=1)
    splits: int = setting(100, ge=1)
    synthetic: SyntheticSettings = SyntheticSettings()
    edges: Literal["correlation", "partial", "fisher_z", "weights", "signed"] = setting(
        "correlation", "or, fitted entry by entry: partial, fisher_z, weights (from 0 up) or signed"
    )

    def completed(self) -> Self:
        for_own_scans = {
            "cohort.table": self.cohort.table,
            "scans.conditions": self.scans.conditions,
            "edges": self.edges != "correlation",
        }
        for name, is_set in for_own_scans.items():
            if is_set and not self.scans.path:
                raise InputError(f"fmri.{name} is set, so fmri.scans.path must be too.")
        ids = {simplified(self.cohort.columns.get("subject", "participant_id")), "subject"}
        names = [name for name, use in uses(self.formula).items() if use == "group"]
        usual = {name: "subject" for name in names if simplified(name) in ids}
        fmri = replace(self, formula=renamed(self.formula, usual))
        return replace(fmri, cohort=self.cohort.completed(fmri.question))


def usual_name(name: str) -> str:
    return simplified(name) if simplified(name) in ("age", "adas13") else name
