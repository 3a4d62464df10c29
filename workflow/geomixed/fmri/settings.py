"""The settings under `fmri`."""

from dataclasses import dataclass, field, replace
from typing import Annotated, Literal, Self

from annotated_types import Ge

from geomixed.notes import InputError, listing
from geomixed.readers.table import simplified
from geomixed.settings import Question, Settings, setting

SliceOrder = Literal["ascending", "descending", "interleaved_odd", "interleaved_even"]
ROLES = {"subject", "session", "date", "group"}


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
    covariates: tuple[str, ...] = setting(("age", "adas13"), min_length=1)
    categorical: tuple[str, ...] = setting((), "covariates whose numbers are codes")
    score: str = setting("adas13", "the covariate that figures vary")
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

    def completed(self) -> Self:
        """Checked, and with one spelling of age and ADAS-13, which are treated specially."""
        covariates, score = tuple(map(_usual, self.covariates)), _usual(self.score)
        columns = {_usual(role): column for role, column in self.columns.items()}
        if len(set(covariates)) < len(covariates):
            raise InputError("fmri.cohort.covariates names a covariate twice. Remove one.")
        if taken := ROLES & set(covariates):
            raise InputError(
                f"A covariate cannot be named {listing(taken)}. Rename it in fmri.cohort.columns."
            )
        if unknown := set(columns) - ROLES - set(covariates):
            raise InputError(
                f"fmri.cohort.columns: {listing(unknown)} is neither a covariate nor a role."
            )
        if score not in covariates:
            raise InputError("fmri.cohort.score must be one of fmri.cohort.covariates.")
        return replace(self, covariates=covariates, score=score, columns=columns)


@dataclass(frozen=True)
class AtlasSettings(Settings):
    image: str = setting("", "a NIfTI file of labels in MNI space")
    labels: str = setting("", "a table with index, name and optionally lobe")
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

    def __post_init__(self) -> None:
        if self.high_pass and self.low_pass and self.high_pass >= self.low_pass:
            raise InputError("fmri.denoise.high_pass must be below low_pass.")


@dataclass(frozen=True)
class Quality(Settings):
    min_coverage: float = setting(0.5, "of every region", ge=0, le=1)
    min_dice: float = setting(0.8, ge=0, le=1)
    max_mean_fd: float | None = setting(None, "mm", gt=0)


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

    def completed(self) -> Self:
        if self.cohort.table and not self.scans.path:
            raise InputError("fmri.cohort.table is set, so fmri.scans.path must be too.")
        return replace(self, cohort=self.cohort.completed())


def _usual(name: str) -> str:
    return simplified(name) if simplified(name) in ("age", "adas13") else name
