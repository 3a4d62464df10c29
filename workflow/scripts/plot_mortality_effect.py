from geomixed import GeodesicMixedModel
from geomixed.analysis.profiles import profiles, shown_times, sweep, time_grid
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots._steps import text_figure
from geomixed.plots.densities import levels_figure, sweep_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    about = cautioned(step.input.about, [step.input.diagnostics])
    name, ends = step.params.covariate, time_grid(model, 2)[[0, -1]]
    if name not in model.covariates_.levels:
        text = f"{about.label(name)} is not in the model, so its effect was not estimated."
        at_ends, along = text_figure(text), text_figure(text)
    else:
        levels, z = profiles(model, [name])
        years = shown_times(model, step.params.years)
        along = levels_figure(model.predict(z, years), levels, years, model.space, about)
        if model.covariates_.levels[name]:
            at_ends = levels_figure(model.predict(z, ends), levels, ends, model.space, about)
        else:
            values, z = sweep(model, name)
            at_ends = sweep_figure(
                model.predict(z, ends), values, ends, model.space, about.label(name), about
            )
    save_figure(at_ends, step.output.ends, about.data, about.cautions)
    save_figure(along, step.output.years, about.data, about.cautions)
