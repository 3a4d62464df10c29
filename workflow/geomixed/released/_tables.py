"""What has changed its place or its call since a release. A name is written "module:name"."""

RETIRED = "geomixed.released.retired"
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
    "geomixed.plots.fit": (RETIRED,),
}

# Functions, classes, constants, methods and properties by a released name, and their name now.
RENAMED: dict[str, str] = {
    "geomixed.analysis.traps:FEWEST_BLOCKS": "geomixed.analysis._probe:FEWEST_BLOCKS",
    "geomixed.analysis.traps:FLIPS": "geomixed.analysis._probe:FLIPS",
    "geomixed.analysis.flips:Outcome": "geomixed.analysis.flips:_Verdict",
    "geomixed.fmri.connectivity:Outcome": "geomixed.fmri.connectivity:_ScanResult",
}

# Those that only earlier programs need: where `released` keeps each, and what to use instead.
KEPT: dict[str, tuple[str, str]] = {
    "geomixed.analysis.summaries:Summaries": (f"{RETIRED}:Summaries", "measures.Measures"),
    "geomixed.analysis.summaries:summaries_for": (f"{RETIRED}:summaries_for", "Kind.summaries"),
    "geomixed.model.population:at_both_ends": (f"{RETIRED}:at_both_ends", "GeodesicMixedModel"),
    "geomixed.model.population:in_pairs": (f"{RETIRED}:in_pairs", "GeodesicMixedModel"),
    "geomixed.model.population:is_estimable": (f"{RETIRED}:is_estimable", "GeodesicMixedModel"),
    "geomixed.own.observations:read_objects": (f"{RETIRED}:read_objects", "Kind.read"),
    "geomixed.own.observations:read_times": (f"{RETIRED}:read_times", "own.study.own_sample"),
    "geomixed.own.observations:study_files": (f"{RETIRED}:study_files", "own.study.study_files"),
    "geomixed.plots.vectors:coordinate_figure": (f"{RETIRED}:coordinate_figure", "Kind.draw_fit"),
    "geomixed.report.files:write_objects": (f"{RETIRED}:write_objects", "Kind.entries"),
    "geomixed.spaces:restore_space": (
        "geomixed.released._spaces:restore_space",
        "the class itself",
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
