# Geodesic mixed effects models, from raw inputs to every figure and table.

import os
import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")
ROOT = Path(str(getattr(workflow, "current_basedir", None) or workflow.basedir))
# Snakemake puts this folder first, where a user's own .py files would hide Python's modules.
sys.path.sort(key=lambda entry: Path(entry).resolve() in (ROOT.resolve(), Path.cwd()))


configfile: ROOT / "config/config.yaml"


# A project folder, as `geomixed init` makes one, overrides the defaults.
if os.path.exists("config/config.yaml") and not ROOT.samefile("."):

    configfile: "config/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/setup.smk"
include: "workflow/rules/hooks.smk"
include: "workflow/rules/mortality.smk"
include: "workflow/rules/scans.smk"
include: "workflow/rules/fmri.smk"
include: "workflow/rules/own.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/validation.smk"
include: "workflow/rules/inference.smk"
include: "workflow/rules/effects.smk"
include: "workflow/rules/variance.smk"
include: "workflow/rules/power.smk"
include: "workflow/rules/parts.smk"
include: "workflow/rules/simulation.smk"
include: "workflow/rules/page.smk"


rule all:
    default_target: True
    input:
        rules.page.input,
