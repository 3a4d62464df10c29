"""Synthetic life tables, and the mortality study of a folder of files."""

import numpy as np
import pandas as pd
import pytest

from geomixed import GeodesicMixedModel
from geomixed.mortality.study import mortality_sample
from geomixed.notes import collected
from geomixed.pipeline.settings import read_config
from references import DATA

CASES = DATA.parent / "cases" / "life-tables"
YEARS = (1990, 2019)


def life_table(
    ages=range(60, 111), names=("AUS",), infants=0.0, frailty=1.0, years=YEARS, top=np.inf
):
    """Synthetic tables with every column, from a Gompertz hazard up to `top`. The last is open."""
    ages, fine = np.array(ages), np.arange(0, 135, 0.01)
    frames = []
    for k, name in enumerate(names):
        for year in years:
            level = frailty * (0.025 + 0.001 * k - 0.0003 * (year - 1990))
            hazard = level * np.exp(0.11 * (fine + 0.005 - 75))
            hazard = np.minimum(hazard, top)
            hazard += infants * (4 * np.exp(-4 * fine) + 0.2 * np.exp(-0.3 * fine))
            alive = 1e5 * np.exp(-(np.cumsum(hazard) - hazard) * 0.01)
            lx = alive[ages * 100]
            total = np.cumsum(alive[::-1])[::-1][ages * 100] * 0.01 - lx * 0.005
            dx, lived = -np.diff(lx, append=0), -np.diff(total, append=0)
            columns = {"lx": lx, "dx": dx, "qx": dx / lx, "mx": dx / lived, "ex": total / lx}
            frames.append(pd.DataFrame({"country": name, "year": year, "age": ages} | columns))
    return pd.concat(frames, ignore_index=True)


def both_sexes(names, **more):
    men = life_table(names=names, frailty=1.5, **more)
    tables = [life_table(names=names, **more).assign(sex="female"), men.assign(sex="male")]
    return pd.concat(tables, ignore_index=True)


def own(table, age=75):
    return table.loc[table["age"] == age, "ex"].to_numpy()


def study(folder, settings):
    """The sample, its words, and all that is said about it."""
    config = read_config({"mortality": settings})
    files = folder / config.mortality.life_tables, folder / config.mortality.covariates
    with collected() as notes:
        sample, about = mortality_sample(*files, config.mortality, config.reading)
    return sample, about, "\n".join(f"{n['kind']}: {n['item']} {n['text']}" for n in notes)


def fitted_expectancy(sample):
    """By population and time, from a model with a level and a rate for each population."""
    names = sample.covariates.index
    each = pd.DataFrame(np.eye(len(names))[:, 1:], names).add_prefix("is")
    times = np.array(sample.time_range)
    model = GeodesicMixedModel(sample.space).fit(
        sample.objects, subject=sample.subject, time=sample.time, covariates=each
    )
    means = model.predict(each, times).mean(axis=-1) - sample.space.bounds[0]
    return pd.DataFrame(means, names, times).stack()


@pytest.fixture(name="run")
def run_fixture(tmp_path):
    def run(files, names=("AUS",), covariates=None, **settings):
        for name, content in (files if isinstance(files, dict) else {"t.csv": files}).items():
            text = content if isinstance(content, str) else content.to_csv(index=False)
            (tmp_path / "tables" / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / "tables" / name).write_text(text)
        if covariates is None:
            covariates = pd.DataFrame({"country": names, "x": np.arange(len(names)) + 0.5})
        covariates.to_csv(tmp_path / "z.csv", index=False)
        usual = {"life_tables": "tables", "covariates": "z.csv", "countries": [], "bandwidth": 0}
        return study(tmp_path, usual | {"indicators": [{"name": "x"}]} | settings)

    return run
