import zipfile

from geomixed import storage
from geomixed.mortality.downloads import Service, hmd_life_tables
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    settings = step.params.settings
    service = Service(settings.hmd_url, settings.timeout, settings.retries)
    tables: dict[str, bytes] = {}
    for sex in step.wildcards.sex.split("_"):
        tables |= hmd_life_tables(service, step.params.countries, sex, step.params.cohort)
    with storage.atomic(step.output[0]) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        for name, content in tables.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
