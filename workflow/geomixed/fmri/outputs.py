"""The figures, tables and other files of the fMRI study. Groups come as {file name: name}."""

from geomixed.sample import About

TABLES = {
    "fmri_networks": "Modularity and global efficiency of the fitted networks at both ends",
    "fmri_rmpe": "Prediction error over random splits of each group",
    "fmri_quality": "Scan quality: what was kept or excluded, and why",
}


def figures(groups: dict[str, str], synthetic: bool = False) -> dict[str, str]:
    """Each figure's topic, by its name."""
    topics = {}
    for key, name in groups.items():
        topics[f"fmri_matrices_{key}"] = f"Fitted matrices, {name}"
    topics["fmri_change"] = "Fitted matrices at the end minus those at the start"
    topics["fmri_modularity"] = "Modularity over time"
    topics["fmri_efficiency"] = "Global efficiency over time"
    for key, name in groups.items():
        topics[f"fmri_networks_{key}"] = f"Communities of the fitted networks, {name}"
    for key, name in groups.items():
        topics[f"fmri_brain_{key}"] = f"The edges whose fit changes most, {name}"
    if synthetic:
        topics["fmri_truth"] = "The planted truth beside the fit of each method"
    return topics


def group_cautions(abouts: list[About]) -> list[str]:
    """For a figure of several groups. A caution that is not for all names its groups."""
    groups: dict[str, list[str]] = {}
    for about in abouts:
        for caution in about.cautions:
            groups.setdefault(caution, []).append(about.title)
    return [
        caution if len(titles) == len(abouts) else f"in {' and '.join(titles)}, {caution}"
        for caution, titles in groups.items()
    ]


def downloads(groups: dict[str, str]) -> dict[str, str]:
    """What each further file holds, by its path below results/. The page links to them."""
    files = {"fmri/coverage.csv": "coverage of each region"}
    for key, name in groups.items():
        files[f"fmri/networks/{key}"] = f"fitted networks of {name}, as GraphML"
    return files
