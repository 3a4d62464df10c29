import numpy as np

from geomixed import GeodesicMixedModel, storage
from geomixed.analysis.profiles import profiles, time_grid
from geomixed.fmri.measures import drawn_networks, network_measures
from geomixed.pipeline.jobs import job
from geomixed.report.tables import at_profiles
from geomixed.seeds import stream

with job(globals()) as step:
    model, networks = GeodesicMixedModel.load(step.input.model), step.params.settings
    (levels, z), times = profiles(model, [step.params.score]), time_grid(model, 21)
    matrices = model.predict(z, times)
    measures = at_profiles(levels, times).join(network_measures(np.concatenate(matrices), networks))
    ends = matrices[:, [0, -1]].swapaxes(0, 1)
    graphs = drawn_networks(ends, networks, stream(step.params.seed, "layout"))
    storage.save(
        step.output.networks,
        "networks",
        measures=measures,
        profiles=levels,
        times=times[[0, -1]],
        matrices=ends,
        **graphs,
    )
