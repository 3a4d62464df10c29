"""Our numbers beside those that the paper prints, and whether the two can be compared."""

import pandas as pd

from geomixed.pipeline.settings import Config, takes_config

QUARTILES = ["q1", "mean", "median", "q3"]
RMPE = {
    "mortality": [0.2418, 0.3196, 0.2935, 0.3656],
    "CN": [0.134, 0.204, 0.194, 0.266],
    "MCI": [0.139, 0.199, 0.202, 0.271],
}
# At the 10%, 50% and 90% scores, each at the start and the end.
NETWORKS = {
    ("CN", "modularity"): [0.534, 0.479, 0.528, 0.474, 0.505, 0.462],
    ("CN", "efficiency"): [0.499, 0.387, 0.485, 0.371, 0.472, 0.355],
    ("MCI", "modularity"): [0.536, 0.593, 0.535, 0.541, 0.531, 0.465],
    ("MCI", "efficiency"): [0.520, 0.368, 0.486, 0.365, 0.387, 0.322],
}


def beside_paper(name: str, table: pd.DataFrame) -> pd.DataFrame | None:
    rows: list[tuple[str, str, float]] = []
    if table.empty:
        return None
    if name == "mortality_rmpe":
        rows = list(zip(QUARTILES, table.iloc[0][QUARTILES], RMPE["mortality"], strict=True))
    elif name == "fmri_rmpe":
        for _, ours in table.drop_duplicates("group").iterrows():
            printed = zip(QUARTILES, RMPE.get(ours["group"], []), strict=False)
            rows += [
                (f"{ours['group']}, {column}", ours[column], value) for column, value in printed
            ]
    elif name == "fmri_networks" and "time" in table:
        for (group, measure), values in NETWORKS.items():
            ours = table[(table["group"] == group) & table["level"].str.endswith("%")]
            for (_, row), value in zip(ours.iterrows(), values * (len(ours) == 6), strict=False):
                rows.append(
                    (
                        f"{group}, {measure}, {row['level']} score, year {row['time']}",
                        row[measure],
                        value,
                    )
                )
    return pd.DataFrame(rows, columns=["quantity", "ours", "paper"]) if rows else None


@takes_config
def comparability(name: str, origin: str, config: Config) -> str:
    if name in ("simulation_perturbation", "simulation_covariate"):
        return (
            "Comparable in kind only. Each shows one random sample, and the scripts behind the "
            "paper's use other parameters."
        )
    if name.startswith("simulation"):
        return (
            "Comparable in trend only. The paper prints box plots but no numbers, and the scripts "
            "behind them use other parameters and another measure of error."
        )
    if origin == "synthetic":
        return "Not comparable. Our cohort is synthetic, and the paper's is from ADNI."
    if origin == "stand-in":
        return "Not comparable. These are other tables, years and covariates than the paper's."
    if name == "fmri_rmpe":
        return (
            "Not comparable. Under the stated distance, the noise of one scan of 90 regions is "
            "many times the printed values, so they must be on another scale."
        )
    if name.startswith("fmri"):
        return (
            "Comparable only if this is the paper's ADNI sample, which is not published, run with "
            "the preset as_published.yaml; and then only roughly, as preprocessing differs."
        )
    if config.mortality.sex != "female":
        return "Not comparable. The paper's tables are of women alone."
    if name != "mortality_rmpe":
        if config.mortality.column == "lx":
            return "Comparable by eye, for the paper's 28 countries and its years."
        return (
            "Comparable in direction only. Ours uses the deaths, as the paper's text says, and the "
            "authors' scripts the survivors; the preset as_published.yaml follows the scripts."
        )
    if config.mortality.column == "lx" and not config.validation.root:
        return "Comparable for the paper's 28 countries: these are the authors' own choices."
    return (
        "Not comparable. The printed values come from the survivors' column and a mean square "
        "without its root; the preset as_published.yaml makes those choices."
    )
