import numpy as np

from geomixed.analysis.profiles import profiles, shown_times, sweep
from geomixed.model.mixed import GeodesicMixedModel
from geomixed.pipeline.jobs import job
from geomixed.plots.densities import levels_figure, sweep_figure
from geomixed.plots.style import save_figure
from geomixed.sample import About

with job(globals()) as step:
    model, about = GeodesicMixedModel.load(step.input.model), About.load(step.input.about)
    name, ends = step.params.covariate, np.array(model.time_range_)
    values, z = sweep(model, name)
    figure = sweep_figure(
        model.predict(z, ends), values, ends, model.space, about.label(name), about
    )
    save_figure(figure, step.output.ends, about.data)

    levels, z = profiles(model, [name])
    years = shown_times(model, step.params.years)
    figure = levels_figure(model.predict(z, years), levels, years, model.space, about)
    save_figure(figure, step.output.years, about.data)
