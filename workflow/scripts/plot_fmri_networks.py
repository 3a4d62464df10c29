from geomixed import storage
from geomixed.pipeline.jobs import job
from geomixed.plots.networks import network_figure
from geomixed.plots.style import profile_titles, save_figure, time_titles
from geomixed.sample import About

with job(globals()) as step:
    stored, about = storage.load(step.input.networks, "networks"), About.load(step.input.about)
    titles = time_titles(stored["times"], about), profile_titles(stored["profiles"], about)
    figure = network_figure(
        stored["adjacency"], stored["membership"], stored["position"], *titles, about
    )
    save_figure(figure, step.output, about.caption)
