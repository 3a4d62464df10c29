import numpy as np

from geomixed import GeodesicMixedModel, storage
from geomixed.analysis._axis import axis_of
from geomixed.analysis.profiles import profiles
from geomixed.fmri.measures import drawn_networks, network_measures
from geomixed.pipeline.jobs import job
from geomixed.report.tables import at_profiles
from geomixed.seeds import stream

with job(globals()) as step:
    model, networks = GeodesicMixedModel.load(step.input.model), step.params.settings
    (levels, z), axis = profiles(model, [step.params.score]), axis_of(model, 21)
    matrices, conditions = axis.predict(z), axis.stored().get("conditions")
    rows = at_profiles(levels, axis.times, conditions)
    measures = rows.join(network_measures(np.concatenate(matrices), networks))
    compared = slice(None) if conditions else [0, -1]
    ends = matrices[:, compared].swapaxes(0, 1)
    graphs = drawn_networks(ends, networks, stream(step.params.seed, "layout"))
    storage.save(
        step.output.networks,
        "networks",
        measures=measures,
        profiles=levels,
        times=axis.times[compared],
        conditions=conditions,
        matrices=ends,
        **graphs,
    )
