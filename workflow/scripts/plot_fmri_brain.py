from geomixed import storage
from geomixed.fmri.atlas import load_atlas, region_centres
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.brains import brain_figure
from geomixed.plots.style import profile_titles, save_figure

with job(globals()) as step:
    stored = storage.load(step.input.networks, "networks")
    about = cautioned(step.input.about, [step.input.diagnostics])
    atlas = load_atlas(step.params.atlas, step.params.reading).only(about.coordinates)
    (start, end), (first, last) = stored["matrices"], stored["times"]
    figure = brain_figure(
        end - start,
        region_centres(atlas),
        profile_titles(stored["profiles"], about),
        f"year {last:.3g}{about.if_unreached(last)} minus year {first:.3g}",
    )
    save_figure(figure, step.output, about.caption, about.cautions)
