from pathlib import Path

from geomixed import storage
from geomixed.fmri.atlas import load_atlas
from geomixed.fmri.connectivity import Connector
from geomixed.fmri.finding.scans import find_scans
from geomixed.pipeline.jobs import job
from geomixed.pipeline.parts import shared
from geomixed.report.files import write_csv

with job(globals()) as step:
    settings, dialect = step.params.settings, step.params.reading
    atlas = load_atlas(settings.atlas, dialect)
    scans = find_scans(Path(step.params.scan_list), settings.scans, dialect)
    preprocessed = {Path(path).stem: Path(path) for path in step.input.preprocessed}
    connector = Connector(atlas, settings, dialect)
    connector.check_size(scans)
    found = shared(step, len(scans), lambda rows: connector.connect_each(scans[rows], preprocessed))
    if found:
        matrices, quality, coverage = connector.completed(scans, preprocessed, **found)
        inputs = storage.checksums(step.input.listed) if settings.scans.path else {}
        for path in preprocessed.values():
            inputs |= storage.load(path, "scan")["inputs"]
        storage.save(
            step.output.matrices,
            "matrices",
            matrices=matrices,
            quality=quality,
            regions=connector.atlas.regions,
            lobes=connector.atlas.region_lobes,
            inputs=inputs,
        )
        data = "SYNTHETIC" if step.params.synthetic else step.params.scan_list
        write_csv(quality.assign(data=data), step.output.scans)
        write_csv(coverage.assign(data=data), step.output.coverage)
