import numpy as np

from geomixed import storage
from geomixed.fmri._differences import differences
from geomixed.fmri._edges import EDGES
from geomixed.fmri.atlas import load_atlas, region_centres
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots._steps import NO_DIFFERENCE, text_figure
from geomixed.plots.brains import brain_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    stored = storage.load(step.input.networks, "networks")
    about = cautioned(step.input.about, [step.input.diagnostics])
    atlas = load_atlas(step.params.atlas, step.params.reading).only(about.coordinates)
    changes, spans, titles, noun = differences(
        stored["matrices"], stored["times"], stored["profiles"], about
    )
    if len(spans) > 1:
        titles, spans = [f"{span}. {title}" for span in spans for title in titles], ["in each row"]
    figure = text_figure(NO_DIFFERENCE)
    if spans:
        centres, of = region_centres(atlas), EDGES[step.params.edges].noun
        figure = brain_figure(np.concatenate(changes), centres, titles, spans[0], noun, of)
    save_figure(figure, step.output, about.caption, about.cautions)
