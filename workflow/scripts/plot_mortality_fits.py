import numpy as np

from geomixed import GeodesicMixedModel
from geomixed.analysis.profiles import shown_times
from geomixed.mortality.examples import fitted_examples, observed_examples
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.densities import observed_figure
from geomixed.plots.style import save_figure
from geomixed.sample import Sample

with job(globals()) as step:
    model = GeodesicMixedModel.load(step.input.model)
    about = cautioned(step.input.about, [step.input.diagnostics])
    sample = Sample.load(step.input.sample)
    countries, years, observed = observed_examples(
        sample, step.params.countries, shown_times(model, step.params.years)
    )
    quantiles = np.stack([observed, fitted_examples(model, sample, countries, years)], axis=1)
    names = [about.subject_labels[country] for country in countries]
    columns = 4 if "sex" in sample.levels else 3  # A country's sexes stand side by side.
    save_figure(
        observed_figure(quantiles, names, years, model.space, about, columns),
        step.output,
        about.data,
        about.cautions,
    )
