"""How to read each figure and table. The keys are patterns of their names."""

from fnmatch import fnmatchcase

LEVELS = (
    "One covariate varies at a time, and the others stay at their mean. "
    "A number is shown at a low, a middle and a high value: its 10%, 50% and 90% quantile. "
    "If it has only two values, it is shown at both."
)
AT_SCORES = "at a low, a middle and a high value of the score, with other covariates at their mean"
_OBSERVED = "Each summary of the observations has a mixed model of its own."
PREDICTION = (
    "The distance between held-out subjects' observations and their prediction, over random "
    "splits. Smaller is better. Covariates help if a model beats no_covariates. Compare a row with "
    "its main_mean, which is the error of the study's main model on the same splits."
)
# For a study's own outputs, by what follows the study's name.
OF_STUDY = {
    "figures": {
        "summaries": "Look for lines whose slopes or heights differ by more than their bands. A "
        "band is the uncertainty of the population's fit at that time, not the spread of subjects. "
        f"{_OBSERVED} {LEVELS}",
        "comparisons": "Each row is a later level less an earlier one. Its interval is for that "
        "summary, and its test for the whole object, so they can disagree.",
        "curves": "A spline has no single size, so its effect is a curve. Where the band leaves "
        "out zero, that value differs from the one that the curve is counted from.",
        "means": "The same summaries, read off the fitted objects as the paper does. A mean object "
        "is less noisy than single ones, so its summaries can lie beside the dots. " + LEVELS,
        "fit": f"The fitted objects themselves, without their uncertainty. {LEVELS}",
        "bands": "At each probability, the value that this share of the distribution lies below. "
        "The right panels take away the average curve, so that small differences show: bands that "
        "lie apart at one end point to an effect in that tail.",
        "located": "A panel for each term: its effect on each entry. Trust only what is marked as "
        "found, since those tests allow for the number of entries. The rest may be noise.",
        "brain": "Seen from four sides: red edges are stronger and blue ones weaker. Each row has "
        "its own scale. A single edge of a cluster may be there by chance.",
        "power": "How often the term's combined test would find it in simulated studies like this "
        "one. A fitted effect is first shortened by what noise adds to it. A wide band means "
        "that this pilot cannot settle the sample size.",
        "control": "The red line is the fitted change since the start. Grey lines are refits with "
        "each subject's visits shuffled, which leaves no real change. The red line should leave "
        "the grey ones, and they should stay around zero: if not, the method invents change.",
        "diagnostics": "Left: how much of the time range lies outside each subject's visits. "
        "Middle: how many fits left the space and were projected back. Both should be small. "
        "Right: the distance of each observation from the fits, which should show no trend.",
    },
    "tables": {
        "tests": "The findings rest on p combined, which joins several views; seen in names the "
        "clearest. The statistic and p value are of the sum over all coordinates alone. A term "
        "is tested in the contrasts of the table of effects. P-values are not corrected for the "
        "number of terms, and are empty where these data allow no test.",
        "effects": "A category is compared with the first, and a number's effect is per unit. "
        f"A step's is its jump. {_OBSERVED} The limits hold for each row alone, and miss any bias "
        "that the warnings name.",
        "comparisons": "An estimate is level − against. The figure rests on p combined, and p "
        "value is of the sum alone. Both are of the whole object, and are adjusted by Holm's "
        "method for the number of comparisons asked together.",
        "located": "All entries that were found, and a few others. P adjusted bounds the chance of "
        "any false entry, q value the expected share of false ones in the list, and p cluster the "
        "chance of any false cluster. An estimate is of a contrast of the table of effects.",
        "pairs": "As for single entries, but averaged between two groups, which finds weak effects "
        "that are spread wide.",
        "variance": "A term has what it explains beyond those before it, which is a little even "
        "without any effect. The groupings and the noise divide the rest.",
        "reliability": "The intraclass correlation of one visit, beside the terms: near 1, "
        "subjects keep their differences. A subject's own drift counts as noise.",
        "power": "Lower and upper are the power at the confidence limits of this study's effect, "
        "or of its noise where a distance is stated.",
        "checks": "A check that is not flagged found no sign of its problem, which is no proof. "
        "Where checked is False, it could not be made.",
        "rmpe": PREDICTION,
        "diagnostics": "R² is the share of the squared distances that a fit explains. A change "
        "that remains when visits are shuffled is the method's own.",
        "summaries": "The numbers behind the main figure.",
        "means": "The numbers behind the figure of that name.",
        "notes": "Everything that was left out or assumed on the way from the files to the fit.",
    },
}
OF_PART = {
    "figures": {
        "mortality_effect_*": "Fitted densities in the first and last year, for each category, or "
        "from the covariate's lowest value (blue) to its highest (red), with the others at their "
        "mean. Further right means later deaths. Whether a shift is more than chance, the "
        "findings say.",
        "mortality_years_*": "Fitted densities in years between the ends, for each category or "
        "at the covariate's 10%, 50% and 90% quantile, with the others at their mean. Further "
        "right means later deaths.",
        "mortality_fits": "Solid lines are observed, and dashed ones predicted from the country's "
        "covariates alone. A gap between them is what the covariates do not explain.",
        "fmri_matrices_*": f"The start (top) and the end (bottom), {AT_SCORES}. Each cell is a "
        "pair of regions, and its colour the edge between them.",
        "fmri_truth": "What the generator planted, beside each method's fit. A fit that is "
        "steeper than the truth shows change that the method invented.",
        "fmri_change": f"Red edges rise and blue ones fall, {AT_SCORES}. If the fit does not "
        "change over time, levels are compared instead. The cells are not tested here.",
        "fmri_modularity": f"How clearly the fitted network falls into communities, {AT_SCORES}. "
        "Lines can jump, since edges are thresholded.",
        "fmri_efficiency": "How short the paths between regions are in the fitted network, "
        f"{AT_SCORES}. Higher means better connected.",
        "fmri_networks_*": "Dots are regions, lines the strongest edges, and colours communities. "
        "A region has the same place in every panel. Places are a layout, not anatomy.",
        "fmri_brain_*": "The largest changes from the start to the end, or else between levels, "
        "seen from four sides: red edges rise and blue ones fall. They are not tested.",
        "simulation_perturbation": "One simulated subject, at three times (rows) and three levels "
        "of noise (columns). The fit should follow the true path, less closely as noise grows.",
        "simulation_covariate": "True and fitted densities at three values of the covariate. The "
        "closer each blue line lies to the red one of its dash, the better the fit.",
        "simulation_[is]*": "A box spans the middle half of the runs. The error is the distance "
        "from the true population, integrated over time and the covariate. It should shrink as "
        "subjects are added.",
    },
    "tables": {
        "fmri_networks": "Measures of the thresholded fits, without their uncertainty.",
        "fmri_rmpe": PREDICTION,
        "fmri_quality": "Excluded scans come first, each with its reason.",
        "simulation_ise": "Distances from the true population, and from each subject's own path.",
        "comparison": PREDICTION,
    },
}


def caption(form: str, name: str, study: str | None) -> str:
    """`form` is "figures" or "tables", and `study` the one whose own output this is, if any."""
    if study is not None:
        return OF_STUDY[form][name.removeprefix(f"{study}_")]
    return next(text for pattern, text in OF_PART[form].items() if fnmatchcase(name, pattern))
