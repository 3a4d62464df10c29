from geomixed import storage
from geomixed.mortality.downloads import Service, world_bank_indicator
from geomixed.pipeline.jobs import job

with job(globals()) as step:
    settings = step.params.settings
    service = Service(settings.world_bank_url, settings.timeout, settings.retries)
    storage.write_text(step.output[0], world_bank_indicator(service, step.wildcards.indicator))
