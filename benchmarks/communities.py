"""The community searches along a fitted path: `python benchmarks/communities.py MODEL.npz`."""

import sys
import time
import warnings

import numpy as np

from geomixed import GeodesicMixedModel, Note
from geomixed.analysis.profiles import profiles, time_grid
from geomixed.networks import Networks

if __name__ == "__main__":
    warnings.simplefilter("ignore", Note)
    model = GeodesicMixedModel.load(sys.argv[1])
    path = model.predict(profiles(model)[1], time_grid(model, 21))[0]
    print("search | mean modularity | largest step | CPU s a graph")
    for search in ("leading_eigenvector", "fast_greedy", "louvain"):
        networks = Networks(communities=search, positive_only=True)
        networks.measures(path[0])  # pays for the imports
        start = time.process_time()
        modularity = networks.measures(path)[:, 0]
        seconds = (time.process_time() - start) / len(path)
        step = np.abs(np.diff(modularity)).max()
        print(f"{search} | {modularity.mean():.3f} | {step:.3f} | {seconds:.2f}")
