"""`geomixed power`: one question to a pilot, answered in the terminal and in files."""

import sys
from pathlib import Path

from geomixed._mixed import GeodesicMixedModel
from geomixed.notes import InputError, Note, collected, listing
from geomixed.own.study import own_sample
from geomixed.pipeline._power import power_table
from geomixed.pipeline.fitting import fit_sample
from geomixed.pipeline.jobs import NOTE
from geomixed.pipeline.settings import Config
from geomixed.pipeline.studies import plan_studies, slug
from geomixed.plots._power import power_figure
from geomixed.plots.style import save_figure
from geomixed.sample import About
from geomixed.settings import _Power
from geomixed.storage import write_text

RESULTS = Path("results")


def answer(config: Config, asked: _Power) -> None:
    level = config.inference.level
    with collected() as of_pilot:
        key, model, about = _pilot(config, asked.study)
    with collected() as notes:
        table = power_table(model, [asked], level, config.seed, progress=True)
    path = RESULTS / "power" / f"{key}_{slug(asked.term.replace(':', '_by_'))}"
    numbers = table.drop(columns="term").assign(data=about.caption)
    write_text(f"{path}.csv", numbers.to_csv(index=False, lineterminator="\n"))
    files = [f"{path}.png", f"{path}.pdf", *[f"{path}.caption.txt"] * config.caption_files]
    save_figure(power_figure(table, level), files, about.caption)
    print(about.caption)
    print(table.to_string(index=False, float_format="{:.2f}".format))
    print(f"lower and upper are the power at the {100 * level:g}% limits of what the pilot tells.")
    for note in [each for each in of_pilot if each["kind"] != "assumed"] + notes:
        print(f"{NOTE}{Note(**note)}", file=sys.stderr)
    print(f"The curve is {path}.png, with its numbers in {path}.csv")


def _pilot(config: Config, name: str) -> tuple[str, GeodesicMixedModel, About]:
    """An own study is fitted anew, which is quick. The paper's parts need their run."""
    studies = plan_studies(config)
    if not name and len(config.studies) != 1:
        raise InputError(f"Name the pilot by --study, as one of {listing(studies, 20)}.")
    key = slug(name or next(iter(config.studies)))
    if key not in studies:
        raise InputError(f"There is no study {name}. Choose from {listing(studies, 20)}.")
    study, folder = studies[key], RESULTS / "studies" / key
    if study.part == "own":
        settings = config.studies[study.name]
        sample, about = own_sample(study.name, settings, config.reading, config.seed)
        return key, fit_sample(sample, study.question, cut=study.cut), about
    if not (stored := folder / study.methods[0] / "model.npz").exists():
        raise InputError(f"{stored} does not exist yet. Make it by: geomixed run endpoints")
    return key, GeodesicMixedModel.load(stored), About.load(folder / "about.json")
