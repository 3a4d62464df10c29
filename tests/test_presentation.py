import numpy as np
import pandas as pd

from geomixed.plots.inference import quantile_bands_figure, summaries_figure
from geomixed.report.files import latex, read_csv, write_beside, write_table
from geomixed.report.tables import summary_table
from geomixed.sample import About
from references import close
from running import compile_tables, needs_pdflatex

LABELS = ["<b>", "=1+1", "50%_a&b", "$x", "-2+3", r"\input{x}", "[a]", "@x", "-1.5"]


def test_labels_stay_text_in_csv_and_latex(tmp_path):
    paths = tmp_path / "t.csv", tmp_path / "t.tex"
    write_table(pd.DataFrame({"=name": LABELS, "x": -1.5}), paths, "Topic", "$x")
    assert list(read_csv(paths[0])["=name"]) == LABELS
    lines = paths[0].read_text().splitlines()
    assert (lines[0], lines[2], lines[5], lines[9]) == (
        "'=name,x,data",
        "'=1+1,-1.5,$x",
        "'-2+3,-1.5,$x",
        "-1.5,-1.5,$x",
    )
    for escaped in (
        r"\textless{}b\textgreater{}",
        r"50\%\_a\&b",
        r"\$x",
        r"\textbackslash{}input\{x\}",
        "{[}a{]}",
    ):
        assert escaped in paths[1].read_text()


@needs_pdflatex
def test_latex_compiles_whatever_the_characters(tmp_path):
    codes = [*range(0x500), *range(0x1E00, 0x2800), 0x3008, 0x4E2D, 0xFB01, 0xFFFD, 0x1F600]
    every = ["".join(map(chr, codes[k : k + 8])) for k in range(0, len(codes), 8)]
    for name, cells in (("short", LABELS), ("long", LABELS + every)):
        paths = tmp_path / f"{name}.csv", tmp_path / f"{name}.tex"
        write_table(pd.DataFrame({"β ≥ 1": cells}), paths, "Fréchet R², α, Ж, ą", "$x")
    compile_tables(tmp_path.glob("*.tex"), tmp_path, fits=False)


@needs_pdflatex
def test_wide_and_tall_tables_stay_on_the_page(rng, tmp_path):
    wide = pd.DataFrame(rng.normal(size=(3, 20))).add_prefix("a_long_heading_")
    wide = wide.assign(file="sub-01/ses-1/func/" * 9, nothing="")
    frames = {"wide": wide, "both": pd.concat([wide] * 30), "none": wide[:0]}
    frames["tall"] = pd.DataFrame({"kind": "warning", "text": ["Some words here. " * 90] * 18})
    for name, frame in frames.items():
        (tmp_path / f"{name}.tex").write_text(latex(frame, "A table"))
    text = (tmp_path / "wide.tex").read_text()
    assert "nothing" not in text and all(f"{x:.4g}" in text for x in wide.iloc[0, :20])
    compile_tables(tmp_path.glob("*.tex"), tmp_path)


def test_signs_keep_their_meaning_in_latex():
    text = latex(pd.DataFrame({"x": ["b − a", "Aβ₄ ≥ 5 µg", "a--b", "Jose\u0301", "中"]}), "")
    for row in ("b $-$ a", r"A$\beta$$_{4}$ $\geq$ 5 $\mu$g", "a-{}-b", "José", "{中}{4E2D}"):
        assert row in text


def test_fitted_values_keep_columns_of_their_own(tmp_path):
    write_beside(
        pd.DataFrame({"time": [1]}), pd.DataFrame({"time": [2], "x": [3]}), tmp_path / "a.csv"
    )
    assert (tmp_path / "a.csv").read_text() == "time,fitted_time,x\n1,2,3\n"


def test_figures_and_tables_show_each_estimate_under_its_own_label(rng):
    """Three levels, three limits and three summaries, so that a swap of axes raises no error."""
    profiles = pd.DataFrame(
        {"covariate": "z", "level": ["10%", "50%", "90%"], "covariate_value": [1, 2, 3]}
    )
    values, quantiles = rng.random((3, 3, 3, 3)), rng.random((3, 3, 2, 3))
    result = {"profiles": profiles, "names": list("abc"), "times": np.arange(3), "level": 0.95}
    result |= {"summaries": values, "quantiles": quantiles}
    about = About("", "synthetic", "")
    close(
        summaries_figure({"reml": result}, about).axes[2].lines[1].get_ydata(), values[0, 1, :, 2]
    )
    close(quantile_bands_figure(result, about).axes[1].lines[2].get_ydata(), quantiles[0, 2, 1])
    row = summary_table(result).set_index(["level", "time", "summary"]).loc["50%", 0, "c"]
    close(row[["estimate", "lower", "upper"]].astype(float), values[:, 1, 0, 2])
