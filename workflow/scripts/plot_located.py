from functools import partial

from geomixed import storage
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.located import _by_contrast, located_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    about, kind = cautioned(step.input.about, step.input.diagnostics), step.params.kind
    found = storage.load(step.input.located, "located")
    draw = partial(kind.draw_effect, shape=tuple(found["shape"]), about=about)
    entries, pairs = _by_contrast(found["entries"], found["pairs"], found["estimates"])
    figure = located_figure(entries, pairs, draw, kind.entry_noun, found["level"], about)
    save_figure(figure, step.output, about.caption, about.cautions)
