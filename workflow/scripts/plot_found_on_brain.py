from geomixed import storage
from geomixed.fmri.atlas import load_atlas, region_centres
from geomixed.pipeline.cautions import BIASING, cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.brains import _found_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    about = cautioned(step.input.about, step.input.diagnostics, without=BIASING)
    found = storage.load(step.input.located, "located")
    atlas = load_atlas(step.params.atlas, step.params.reading).only(about.coordinates)
    figure = _found_figure(found["entries"], region_centres(atlas), found["level"], about)
    save_figure(figure, step.output, about.caption, about.cautions)
