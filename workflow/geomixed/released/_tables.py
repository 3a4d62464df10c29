"""What has changed its place or its call since a release. A name is written "module:name"."""

from typing import NamedTuple

RETIRED = "geomixed.released.retired"
FIRST = "geomixed.released._first"
MODEL = "GeodesicMixedModel"

# Modules by a released name, and the modules that now hold their content.
MOVED: dict[str, tuple[str, ...]] = {
    "geomixed.analysis.resampling": (RETIRED,),
    "geomixed.fmri.bids": ("geomixed.fmri.finding.bids",),
    "geomixed.fmri.cohort": ("geomixed.fmri.cohorts.tables",),
    "geomixed.fmri.columns": ("geomixed.fmri.signals.columns",),
    "geomixed.fmri.denoise": ("geomixed.fmri.signals.denoise",),
    "geomixed.fmri.images": ("geomixed.fmri.preprocessing.images",),
    "geomixed.fmri.phantom": ("geomixed.fmri.synthetic.phantom",),
    "geomixed.fmri.preprocess": (
        "geomixed.fmri.signals.confounds",
        "geomixed.fmri.preprocessing.raw",
        "geomixed.fmri.preprocessing.steps",
    ),
    "geomixed.fmri.realign": ("geomixed.fmri.preprocessing.realign",),
    "geomixed.fmri.regions": ("geomixed.fmri.preprocessing.regions",),
    "geomixed.fmri.registration": ("geomixed.fmri.preprocessing.registration",),
    "geomixed.fmri.scans": ("geomixed.fmri.finding.names", "geomixed.fmri.finding.scans"),
    "geomixed.fmri.study": ("geomixed.fmri.cohorts.study",),
    "geomixed.fmri.synthetic_files": ("geomixed.fmri.synthetic.files",),
    "geomixed.fmri.template": ("geomixed.fmri.preprocessing.template",),
    "geomixed.fmri.timeline": ("geomixed.fmri.cohorts.timeline",),
    "geomixed.model.mixed": ("geomixed.model._fit", "geomixed._mixed"),
    "geomixed.own.distributions": (RETIRED,),
    "geomixed.pipeline.stopping": ("geomixed.pipeline._snakemake",),
    "geomixed.plots.fit": (RETIRED,),
}

# Functions, classes, constants, methods and properties by a released name, and their name now.
RENAMED: dict[str, str] = {
    "geomixed.analysis.contrasts:COLUMNS": "geomixed.analysis._estimates:COLUMNS",
    "geomixed.analysis.contrasts:Contrast": "geomixed.analysis._contrast:Contrast",
    "geomixed.analysis.contrasts:Difference": "geomixed.analysis._contrast:Difference",
    "geomixed.analysis.traps:FEWEST_BLOCKS": "geomixed.analysis._probe:FEWEST_BLOCKS",
    "geomixed.analysis.traps:FLIPS": "geomixed.analysis._probe:FLIPS",
    "geomixed.analysis.flips:Outcome": "geomixed.analysis._verdict:Verdict",
    "geomixed.analysis.permutation:Outcome": "geomixed.analysis._verdict:Verdict",
    "geomixed.analysis.resampling:ATTEMPTS": "geomixed.analysis.validation:ATTEMPTS",
    "geomixed.analysis.summaries:SMALLEST_NETWORK": "geomixed.kinds.correlation:SMALLEST_NETWORK",
    "geomixed.model.mixed:ONE_TIME": "geomixed.model.admission:ONE_TIME",
    "geomixed.own.distributions:KEYS": "geomixed.kinds.reading:KEYS",
    "geomixed.own.distributions:WIDE_HEADER": "geomixed.kinds.distribution:WIDE_HEADER",
    "geomixed.readers.cells:DELIMITERS": "geomixed.readers.delimited:DELIMITERS",
    "geomixed.readers.cells:MARKS": "geomixed.readers.decoding:MARKS",
    "geomixed.readers.table:REMARK": "geomixed.readers.cells:REMARK",
    "geomixed.report.amounts:MOST_PLACES": "geomixed.report._places:MOST_PLACES",
    "geomixed.report.amounts:TIME_UNIT": "geomixed.report._contrast_words:TIME_UNIT",
    "geomixed.report.amounts:UNITS": "geomixed.report._contrast_words:UNITS",
    "geomixed.report.files:LATEX": "geomixed.report._latex_text:SPELLINGS",
    "geomixed.report.methods:EXTRACTION": "geomixed.fmri.methods:EXTRACTION",
    "geomixed.report.page:MOST_ROWS": "geomixed.report.grids:MOST_ROWS",
    "geomixed.fmri.preprocessing.images:DAMAGED": "geomixed.fmri._nifti:DAMAGED",
    "geomixed.fmri.preprocessing.images:read_image": "geomixed.fmri._nifti:read_image",
    "geomixed.fmri.connectivity:Outcome": "geomixed.fmri.connectivity:_ScanResult",
}

# Those that only earlier programs need: where `released` keeps each, and what to use instead.
KEPT: dict[str, tuple[str, str]] = {
    "geomixed.analysis.summaries:Summaries": (f"{RETIRED}:Summaries", "measures.Measures"),
    "geomixed.analysis.summaries:summaries_for": (f"{RETIRED}:summaries_for", "Kind.summaries"),
    "geomixed.model.estimators:Estimator.influence": (
        f"{FIRST}.members:influence",
        "analysis.term_tests",
    ),
    "geomixed.model.estimators:Estimator.lines": (f"{FIRST}.members:lines", MODEL),
    "geomixed.model.estimators:Estimator.new_ends": (
        f"{FIRST}.members:new_ends",
        "predict_subject",
    ),
    "geomixed.model.estimators:Estimator.tangent": (f"{FIRST}.members:tangent", "Space.tangent"),
    "geomixed.model.lines:Lines.counts": (f"{FIRST}.members:counts", "Visits.counts"),
    "geomixed.model.lines:Lines.through": (f"{FIRST}.variance:FirstLines.through", "Lines.of"),
    "geomixed.model.population:at_both_ends": (f"{FIRST}.population:at_both_ends", MODEL),
    "geomixed.model.population:in_pairs": (f"{FIRST}.population:in_pairs", MODEL),
    "geomixed.model.population:is_estimable": (f"{RETIRED}:is_estimable", MODEL),
    "geomixed.own.observations:read_objects": (f"{RETIRED}:read_objects", "Kind.read"),
    "geomixed.own.observations:read_times": (f"{RETIRED}:read_times", "own.study.own_sample"),
    "geomixed.own.observations:study_files": (f"{RETIRED}:study_files", "own.study.study_files"),
    "geomixed.plots.vectors:coordinate_figure": (f"{RETIRED}:coordinate_figure", "Kind.draw_fit"),
    "geomixed.report.amounts:number": ("geomixed.released._numbers:number", "report.files.shown"),
    "geomixed.report.files:write_objects": (f"{RETIRED}:write_objects", "Kind.entries"),
    "geomixed.spaces:restore_space": (
        "geomixed.released._spaces:restore_space",
        "the class itself",
    ),
}
KEPT |= {
    f"geomixed.{module}:{name}": (f"{FIRST}.constants:{name}", "a copy of its value")
    for module, names in {
        "mortality.life_tables": "AGE HMD_FILE HMD_TITLE SEX_WORDS",
        "own.observations": "MATRIX_SPACES",
        "own.study": "PARAMETERS",
        "pipeline.launcher": "USAGE",
        "pipeline.settings": "SPACE_SETTINGS WORDS",
        "plots.style": "MOST_COORDINATES",
        "readers.cells": "LOOK_ALIKES",
        "readers.values": "CLOCK YEAR_FIRST YEAR_LAST",
        "report.methods": "INFERENCE MORTALITY SIMULATION SPACES",
    }.items()
    for name in names.split()
}
KEPT["geomixed.pipeline.studies:SUMMARIES"] = (f"{FIRST}.studies:SUMMARIES", "Kind.summaries")


class Call(NamedTuple):
    """A released call, known by the class of one argument, and where `released` keeps it."""

    position: int  # of that argument, counting `self`
    keyword: str
    telltale: str  # the name of its class, or of a base
    home: str  # a function with the released arguments, or the class that `self` becomes
    advice: str = MODEL


# Functions and methods that take other arguments than they did.
CALLS: dict[str, Call] = {
    "geomixed.model.estimators:Reml.__init__": Call(
        1, "space", "Space", f"{FIRST}.estimators:Reml"
    ),
    "geomixed.model.estimators:Reml.train": Call(2, "design", "ndarray", f"{FIRST}.members:train"),
    "geomixed.model.estimators:TwoStep.__init__": Call(
        1, "space", "Space", f"{FIRST}.estimators:TwoStep"
    ),
    "geomixed.model.estimators:TwoStep.train": Call(
        2, "design", "ndarray", f"{FIRST}.members:train"
    ),
    "geomixed.model.lines:Lines.__init__": Call(
        5, "counts", "ndarray", f"{FIRST}.variance:FirstLines", "Lines.of"
    ),
    "geomixed.model.lines:Lines.precision": Call(
        2, "keep", "object", f"{FIRST}.members:precision", "precision(ratio)[keep]"
    ),
    "geomixed.model.population:Population.__init__": Call(
        3, "visits", "Visits", f"{FIRST}.population:Population"
    ),
    "geomixed.model.variance:estimate_variance": Call(
        0, "lines", "FirstLines", f"{FIRST}.variance:estimate_variance"
    ),
    "geomixed.pipeline.studies:Study.__init__": Call(
        3, "space", "str", f"{FIRST}.studies:initialise_study", "plan_studies"
    ),
    "geomixed.pipeline.studies:plan_studies": Call(
        0, "config", "dict", f"{FIRST}.studies:plan_studies", "the settings of read_config"
    ),
}

# Functions and methods that took a plain mapping where they now ask for typed settings.
TOOK_MAPPINGS = (
    "geomixed.fmri.atlas:load_atlas",
    "geomixed.fmri.atlas:require_atlas_image",
    "geomixed.fmri.cohorts.study:group_sample",
    "geomixed.fmri.cohorts.tables:read_cohort",
    "geomixed.fmri.cohorts.timeline:at_first_scan",
    "geomixed.fmri.connectivity:Connector.__init__",
    "geomixed.fmri.finding.scans:find_scans",
    "geomixed.fmri.preprocessing.images:read_run",
    "geomixed.fmri.preprocessing.steps:preprocess",
    "geomixed.fmri.signals.denoise:denoise",
    "geomixed.fmri.synthetic.files:write_cohort",
    "geomixed.mortality.indicators:baseline_covariates",
    "geomixed.mortality.indicators:read_indicators",
    "geomixed.mortality.remaining_life:age_quantiles",
    "geomixed.mortality.study:mortality_sample",
    "geomixed.simulation.examples:covariate_example",
    "geomixed.simulation.examples:perturbation_example",
    "geomixed.simulation.runs:simulate",
)
