import numpy as np

from geomixed import storage
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.outputs import group_cautions
from geomixed.fmri.synthetic import SCORE, SyntheticCohort
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.style import save_figure
from geomixed.plots.truth import truth_figure
from geomixed.sample import data_line
from geomixed.seeds import stream

with job(globals()) as step:
    params, groups = step.params, []
    atlas = load_atlas(params.atlas, params.reading)
    cohort = SyntheticCohort(atlas.region_lobes, params.decline)
    by_group = (
        np.reshape(step.input[name], (len(params.labels), -1)) for name in ("bands", "diagnostics")
    )
    for label, about_file, bands, diagnostics in zip(
        params.labels, step.input.abouts, *by_group, strict=True
    ):
        about, results = cautioned(about_file, diagnostics), storage.load_by_method(bands, "bands")
        first = next(iter(results.values()))
        row = (len(first["profiles"]) - 1) // 2
        covariate, value = first["profiles"].loc[row, ["covariate", "covariate_value"]]
        # No other covariate has an effect, and those that are not varied stay at their mean.
        score = value if covariate == "adas13" else SCORE.get(label, SCORE["CN"])[0]
        times, regions = (
            np.linspace(first["times"][0], first["times"][-1], 3),
            np.isin(atlas.regions, about.coordinates),
        )
        truths = [
            cohort.truth(
                score, years, stream(params.seed, "truth"), 300, params.kind.space, regions
            )
            for years in times
        ]
        groups.append(
            {
                "about": about,
                "score": score,
                "times": first["times"],
                "bands": np.stack([each["summaries"][:, row] for each in results.values()], axis=1),
                "true_times": times,
                "truth": params.kind.summaries(truths[0].shape, about)(np.array(truths)),
            }
        )
    abouts = [group["about"] for group in groups]
    figure = truth_figure(groups, first["names"], list(results))
    save_figure(figure, step.output, data_line(abouts), group_cautions(abouts))
