"""What keeps programs working that were written for an earlier release.

Nothing else in the library imports this package. It extends the other modules as they are
imported, by the tables in `_tables.py`, and loads the code of a shim only when that is used.
"""

import sys

from geomixed.released._mappings import as_settings, takes_mappings
from geomixed.released._modules import MovedModules, former
from geomixed.released._tables import MOVED, RETIRED

__all__ = ["MOVED", "RETIRED", "MovedModules", "as_settings", "former", "takes_mappings"]

sys.meta_path.insert(0, MovedModules())
