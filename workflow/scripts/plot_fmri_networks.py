from geomixed import storage
from geomixed.pipeline.cautions import cautioned
from geomixed.pipeline.jobs import job
from geomixed.plots.networks import network_figure
from geomixed.plots.style import profile_titles, save_figure, time_titles

with job(globals()) as step:
    stored = storage.load(step.input.networks, "networks")
    about = cautioned(step.input.about, [step.input.diagnostics])
    titles = time_titles(stored["times"], about), profile_titles(stored["profiles"], about)
    figure = network_figure(
        stored["adjacency"], stored["membership"], stored["position"], *titles, about
    )
    save_figure(figure, step.output, about.caption, about.cautions)
