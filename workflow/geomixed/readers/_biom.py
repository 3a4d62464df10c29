"""BIOM tables, in JSON (version 1) and HDF5 (version 2), and QIIME 2's archives around them."""

import io
import json
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np
from scipy import sparse

from geomixed.notes import InputError, listing
from geomixed.readers.files import Source, existing_file, open_zip
from geomixed.readers.limits import check_limit
from geomixed.readers.settings import Dialect

HDF5 = b"\x89HDF"


class Biom(NamedTuple):
    features: list[str]
    samples: list[str]
    values: sparse.csr_array  # (features, samples)
    taxonomy: list[str]  # of each feature; or empty


def is_biom(source: Source, dialect: Dialect) -> bool:
    start = source.start(dialect)
    return start.startswith(HDF5) or start.lstrip().startswith(b"{")


def read_biom(source: Source, dialect: Dialect) -> Biom:
    data = source.read(dialect)
    try:
        biom = (_from_hdf5 if data.startswith(HDF5) else _from_json)(data, source, dialect)
        biom.values.check_format()
    except InputError:
        raise
    except (OSError, KeyError, IndexError, TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"{source.name} cannot be read as a BIOM table ({str(error)[:120]}). "
            "Save it again, or as text with `biom convert --to-tsv`."
        ) from None
    return biom


def artifact_table(path: str, dialect: Dialect) -> Source:
    """The table in a .qza, which is a zip that has its data under UUID/data/."""
    archive = open_zip(existing_file(path), path, dialect)
    items = [
        item
        for item in archive.infolist()
        if PurePosixPath(item.filename).parts[1:-1] == ("data",) and not item.is_dir()
    ]
    if len(items) != 1 or Path(items[0].filename).suffix not in (".biom", ".tsv"):
        found = listing(PurePosixPath(item.filename).name for item in items) or "no data"
        raise InputError(f"{path} holds {found}, and not one table. Name a feature table.")
    return Source(path, items[0].file_size, partial(archive.open, items[0]))


def _from_json(data: bytes, source: Source, dialect: Dialect) -> Biom:
    content = json.loads(data)
    features, samples = ([str(each["id"]) for each in content[by]] for by in ("rows", "columns"))
    shape = len(features), len(samples)
    check_limit("cells", shape[0] * shape[1], source.name, dialect.limits)
    cells = np.array(content["data"], float)
    if content["matrix_type"] == "dense":
        values = sparse.csr_array(cells.reshape(shape))
    else:
        row, column, value = cells.reshape(-1, 3).T
        values = sparse.csr_array((value, (row.astype(int), column.astype(int))), shape)
    ranks = [(each.get("metadata") or {}).get("taxonomy") or "" for each in content["rows"]]
    taxonomy = [each if isinstance(each, str) else ";".join(each) for each in ranks]
    return Biom(features, samples, values, taxonomy if any(taxonomy) else [])


def _from_hdf5(data: bytes, source: Source, dialect: Dialect) -> Biom:
    import h5py  # slow to import

    with h5py.File(io.BytesIO(data)) as file:

        def array(name: str, is_text: bool = False) -> np.ndarray:
            check_limit("cells", file[name].size, source.name, dialect.limits)
            return (file[name].asstr("utf-8") if is_text else file[name])[()]

        features, samples = (array(f"{by}/ids", True).tolist() for by in ("observation", "sample"))
        shape = len(features), len(samples)
        check_limit("cells", shape[0] * shape[1], source.name, dialect.limits)
        parts = (array(f"observation/matrix/{name}") for name in ("data", "indices", "indptr"))
        taxonomy = []
        if (name := "observation/metadata/taxonomy") in file:
            ranks = array(name, True).reshape(len(features), -1)
            taxonomy = [";".join(filter(None, each)) for each in ranks]
        return Biom(features, samples, sparse.csr_array(tuple(parts), shape, float), taxonomy)
