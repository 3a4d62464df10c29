import numpy as np

from geomixed import storage
from geomixed.fmri.atlas import load_atlas, region_centres
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots._steps import NO_DIFFERENCE, difference_titles, text_figure
from geomixed.plots.brains import brain_figure
from geomixed.plots.style import profile_titles, save_figure

with job(globals()) as step:
    stored = storage.load(step.input.networks, "networks")
    about = cautioned(step.input.about, [step.input.diagnostics])
    atlas = load_atlas(step.params.atlas, step.params.reading).only(about.coordinates)
    (first, *later), titles = stored["matrices"], profile_titles(stored["profiles"], about)
    spans = difference_titles(stored["times"], about)
    if len(spans) > 1:
        titles = [f"{span}. {title}" for span in spans for title in titles]
        spans = [f"against {about.conditions[0]}"]
    if later:
        changes, noun = (
            np.concatenate(later - first),
            "difference" if about.conditions else "change",
        )
        figure = brain_figure(changes, region_centres(atlas), titles, spans[0], noun)
    else:
        figure = text_figure(NO_DIFFERENCE)
    save_figure(figure, step.output, about.caption, about.cautions)
