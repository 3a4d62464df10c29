from geomixed import storage
from geomixed.pipeline.catalogue import SIMULATED
from geomixed.pipeline.jobs import job
from geomixed.plots.simulation import covariate_figure, perturbation_figure
from geomixed.plots.style import save_figure

with job(globals()) as step:
    stored = storage.load(step.input[0], "examples")
    figure = perturbation_figure(stored["perturbation"], stored["alphas"], stored["times"])
    save_figure(figure, step.output.perturbation, SIMULATED)
    figure = covariate_figure(
        stored["covariate"], stored["settings"], stored["levels"], stored["times"]
    )
    save_figure(figure, step.output.covariate, SIMULATED)
