from pathlib import Path

import networkx as nx

from geomixed import storage
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.measures import fitted_graphs
from geomixed.pipeline.jobs import job
from geomixed.pipeline.studies import slug
from geomixed.sample import About

with job(globals()) as step:
    stored, about = storage.load(step.input.networks, "networks"), About.load(step.input.about)
    atlas = load_atlas(step.params.atlas, step.params.reading).only(about.coordinates)
    for name, graph in fitted_graphs(stored, step.params.settings, atlas).items():
        graph.graph["data"] = about.caption
        with storage.atomic(Path(step.output.graphs, f"{slug(name)}.graphml")) as scratch:
            nx.write_graphml(graph, scratch)
