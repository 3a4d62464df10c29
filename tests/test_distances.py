"""Any distance: against the vectors themselves, against vegan, and with bad matrices."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from geomixed import FrechetRegression, GeodesicMixedModel, InputError, analysis
from geomixed.analysis import _combined
from geomixed.analysis.location import locate_all
from geomixed.analysis.summaries import UNNAMED
from geomixed.kinds import _distances as _kinds
from geomixed.notes import collected
from geomixed.own.study import own_sample
from geomixed.readers.cells import Dialect
from geomixed.spaces import Composition, Distances, Euclidean, _distances
from references import close, oracle

pytestmark = pytest.mark.filterwarnings("ignore::geomixed.Note")
SUBJECT, TIME = np.arange(24).repeat(3), np.tile([0, 1, 3], 24)
PEOPLE = pd.DataFrame({"arm": ["a", "b"] * 12, "site": np.arange(24) // 4})
INPUTS, VEGAN, SETTINGS = oracle("adonis2")
COUNTS = np.array(INPUTS["counts"], float)
SHARES = COUNTS / COUNTS.sum(axis=1, keepdims=True)
BRAY_CURTIS = cdist(SHARES, SHARES, "braycurtis")


@pytest.fixture
def vectors(rng):
    return rng.normal(size=(24, 5))[SUBJECT] + rng.normal(size=(72, 5)) + TIME[:, None] / 9


def fitted(space, objects, method="reml", formula="arm * time"):
    model = GeodesicMixedModel(space, method, formula=formula)
    return model.fit(objects, SUBJECT, TIME, PEOPLE)


@pytest.mark.parametrize(
    "design",
    [
        ("two_step", "arm * time"),
        ("reml", "arm * time"),
        ("reml", "arm * C(time) + us(time | subject)"),
        ("reml", "arm * time + (1 | subject) + (1 | site)"),
    ],
)
def test_euclidean_distances_give_what_the_vectors_give(design, vectors):
    ours = fitted(Distances(), cdist(vectors, vectors), *design)
    plain = fitted(Euclidean(), vectors, *design)
    for ask in (
        lambda model: analysis.term_tests(model, 199)[["statistic", "p_value"]],
        lambda model: analysis.reliability(model).iloc[0],
        analysis.variance_shares,
    ):
        close(ask(ours), ask(plain), 1e-5)


@pytest.mark.parametrize(
    ("space", "objects", "name"),
    [
        (Distances(), cdist(COUNTS, COUNTS), "euclidean"),
        (Distances(), BRAY_CURTIS, "bray_curtis"),
        (Composition("bray_curtis"), COUNTS, "bray_curtis"),
        (Distances("root", "jaccard"), COUNTS, "jaccard"),
    ],
)
def test_with_one_visit_each_the_shares_are_those_of_adonis2(space, objects, name):
    model = GeodesicMixedModel(space, "reml", formula=SETTINGS["formula"])
    model.fit(objects, range(24), None, pd.DataFrame(INPUTS["people"]))
    close(analysis.variance_shares(model)["share"], VEGAN[name])


def test_a_correction_is_reported_with_its_size(vectors):
    def placed(matrix, correction):
        with collected() as notes:
            coordinates = Distances(correction).to_chart(matrix)
        return coordinates, " ".join(f"{note['kind']}: {note['text']}" for note in notes)

    size = f"warning: The distances are not Euclidean: {VEGAN['negative_mass']:.1%} of"
    rooted, note = placed(BRAY_CURTIS, "auto")
    close(cdist(rooted, rooted) ** 2, BRAY_CURTIS)
    assert size in note and "square roots" in note
    cut, note = placed(BRAY_CURTIS, "cut")
    close(np.abs(cut[:, :2]), np.abs(VEGAN["first_axes"]))
    assert size in note and "is cut" in note
    matrix = cdist(vectors, vectors)
    exact, note = placed(matrix, "auto")
    assert (exact.shape, note) == ((72, 5), "")
    rounded, note = placed(matrix.round(3), "auto")
    close(rounded[:, :5], exact, 0.01)
    assert note.startswith("assumed") and "is cut" in note
    assert "square roots" in placed(matrix, "root")[1]
    assert "and is cut" in placed(matrix**3, "auto")[1]


@pytest.mark.parametrize("unit", [1e-30, 1, 1e30])
def test_rounding_is_not_taken_for_a_negative_eigenvalue(unit, rng):
    points = unit * rng.normal(0, [100, 1, 0.01], (400, 3))
    with collected() as notes:
        Distances("root").to_chart(cdist(points, points))
        assert Distances().to_chart(cdist(points, points)).shape == (400, 3)
    assert not any("not Euclidean" in note["text"] for note in notes)


def test_the_first_coordinates_suffice_to_find_a_pattern_under_common_noise(rng, monkeypatch):
    y = rng.normal(size=(72, 60)) + 4 * rng.normal(size=(72, 1))
    y += (SUBJECT % 2)[:, None] * (-1) ** np.arange(60) / 2
    monkeypatch.setattr(_combined, "LEADING", 25)
    found = analysis.term_tests(fitted(Distances(), cdist(y, y)), 199).loc["arm"]
    assert found["p_value"] > 0.1 and found["p_combined"] <= 0.05


def test_labels_are_matched_and_the_order_changes_nothing(vectors, rng):
    names, order = [f"s{k}" for k in range(72)], rng.permutation(72)
    matrix = pd.DataFrame(cdist(vectors, vectors), names, names)
    close(Distances().to_chart(matrix.iloc[order]), Distances().to_chart(matrix)[order])
    subject, model = pd.Series(SUBJECT, names), GeodesicMixedModel(Distances())
    model.fit(matrix, subject, TIME)
    model.fit(matrix, subject.reset_index(drop=True), TIME)
    with pytest.raises(InputError, match="their order differs"):
        model.fit(matrix, subject.iloc[order], TIME[order])
    with pytest.raises(InputError, match="only one of them has s0, t0"):
        model.fit(matrix, subject.rename({"s0": "t0"}), TIME)


@pytest.mark.parametrize("names", [[f"s{k}" for k in range(72)], range(1, 73)])
@pytest.mark.parametrize("odd", ["time", "visits", "size", "covariates"])
def test_every_input_that_names_the_samples_must_follow_their_order(odd, names, vectors, rng):
    columns = {"id": SUBJECT + 1, "time": TIME, "dose": rng.random(72), "arm": SUBJECT % 2}
    sheet = pd.DataFrame(columns, pd.Index(names, name="sample"))
    given = {"subject": sheet["id"].to_numpy(), "time": sheet["time"], "size": sheet["dose"]}
    given |= {"visits": sheet[["dose"]], "covariates": sheet[["id", "arm"]]}
    matrix = pd.DataFrame(cdist(vectors, vectors), names, names)
    model = GeodesicMixedModel(Distances(), "reml", formula="arm + dose + time")
    assert model.fit(matrix, **given).coded_covariates_[:, 0].tolist() == [0, 1] * 12
    given[odd] = given[odd][::-1]
    for objects in matrix, matrix.reset_index(drop=True):
        with pytest.raises(InputError, match=f"`{odd}` do not match: their order differs"):
            model.fit(objects, **given)


def test_other_spaces_go_by_position_and_warn_of_labels_in_another_order(vectors):
    frame = pd.DataFrame(vectors, [f"s{k}" for k in range(72)])
    time = pd.Series(TIME, frame.index)
    with pytest.warns(UserWarning, match="`time` has the row labels of `objects` in another"):
        GeodesicMixedModel(Euclidean()).fit(frame, SUBJECT, time[::-1])
    with pytest.raises(InputError, match="`x` do not match"):
        FrechetRegression(Composition("bray_curtis")).fit(time[::-1], frame.abs())
    with collected() as notes:
        GeodesicMixedModel(Euclidean()).fit(frame, SUBJECT, time)
        GeodesicMixedModel(Euclidean()).fit(vectors, SUBJECT, pd.Series(TIME)[::-1])
    assert not any("another order" in note["text"] for note in notes)


def spoilt(value, *cells):
    matrix = pd.DataFrame([[0, 3, 4], [3, 0, 5], [4, 5, 0]], list("abc"), list("abc"), float)
    for cell in cells:
        matrix.loc[tuple(cell)] = value
    return matrix


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (spoilt(3.1, "ab"), "not symmetric: from a to b it has 3.1, and back 3"),
        (spoilt(np.nan, "bc"), "has gaps: from b to c"),
        (spoilt(1, "aa", "bb", "cc"), "not 0 on its diagonal.*similarities"),
        (spoilt(-1, "ac", "ca"), "negative entry: from a to c"),
        (spoilt(0).rename(columns={"c": "d"}), "c, d has only one"),
        (spoilt(0).rename({"c": "a"}), "sample a more than once"),
        (np.ones(3), "must be square"),
        (np.ones((3, 2)), "must be square"),
        (np.zeros((3, 3)), "All distances are 0"),
    ],
)
def test_a_bad_matrix_is_refused_with_its_cause(matrix, cause):
    with pytest.raises(InputError, match=cause):
        Distances().to_chart(matrix)


def test_too_many_samples_and_shares_without_zeros_are_refused(monkeypatch):
    with pytest.raises(InputError, match="no share is 0"):
        Composition("jaccard").to_chart(COUNTS + 1)
    monkeypatch.setattr(_distances, "MOST_SAMPLES", 20)
    for space, objects in (Distances(), BRAY_CURTIS), (Composition("jaccard"), COUNTS):
        with pytest.raises(InputError, match="24 samples, and distances take up to 20"):
            space.to_chart(objects)


def test_what_needs_the_objects_is_refused_also_after_saving(vectors, tmp_path):
    matrix = cdist(vectors, vectors)
    fitted(Distances(), matrix).save(tmp_path / "model.npz")
    model, new = GeodesicMixedModel.load(tmp_path / "model.npz"), {"arm": "a"}
    for ask in (
        lambda: model.predict(new, 1),
        lambda: model.predict_subject(1, covariates=new, objects=matrix[:2], visit_times=[0, 1]),
        lambda: model.endpoints_,
        lambda: analysis.locate(model, "time"),
        lambda: analysis.locate(fitted(Distances(embedded=True), vectors), "time"),
        lambda: analysis.locate(fitted(Composition("bray_curtis"), vectors**2), "time"),
        lambda: Composition("bray_curtis").distance([1, 2], [2, 1]),
        lambda: FrechetRegression(Distances()).fit(TIME[:, None], matrix).predict([[1]]),
    ):
        with pytest.raises(InputError, match="needs the objects themselves"):
            ask()
    assert "PCoA axis 3" in repr(model.summary(permutations=9, resamples=5))
    ends = [
        fitted(*given).predict(new, [0, 3])[0]
        for given in [
            (Distances(embedded=True), model.space.to_chart(matrix)),
            (Euclidean(), vectors),
        ]
    ]
    close(*(np.linalg.norm(end - start) for start, end in ends), 1e-6)


NAMES = [f"s-{k}" for k in range(24)]
LABELLED = pd.DataFrame(BRAY_CURTIS, NAMES, NAMES)
SHEET = pd.DataFrame({"sample": NAMES, "subject": np.arange(24) // 2, "time": [0, 1] * 12})
WRITTEN = {
    "QIIME 2 and scikit-bio": LABELLED.to_csv(sep="\t"),
    "R's write.csv": LABELLED.to_csv(quoting=2),
    "R's write.table": LABELLED.to_csv(sep=" ", quoting=2, index_label=False),
    "columns in another order": LABELLED[NAMES[::-1]].to_csv(),
}


def read(tmp_path, text, sheet=SHEET, **settings):
    (tmp_path / "table.txt").write_text(text)
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    study = {"observations": str(tmp_path / "table.txt"), "samples": str(tmp_path / "sheet.csv")}
    sample, _ = own_sample("mine", {"space": "distances"} | study | settings, Dialect())
    order = np.lexsort((sample.time, sample.subject.astype(int)))
    return cdist(sample.objects[order], sample.objects[order]) ** 2


@pytest.mark.parametrize("writer", WRITTEN)
def test_a_matrix_is_matched_with_its_sheet(writer, tmp_path):
    close(read(tmp_path, WRITTEN[writer], SHEET[::-1]), BRAY_CURTIS)


@pytest.mark.parametrize("formula", ["time", "time + (1 | subject) + (1 | time)"])
def test_the_axes_of_bray_curtis_are_tested_like_those_of_any_matrix(formula, rng):
    matrix = cdist(*[rng.dirichlet([1] * 5, 72)] * 2, "braycurtis")
    model = fitted(Distances(embedded=True), Distances().to_chart(matrix), formula=formula)
    kinds = _kinds.ShareDistances(metric="bray_curtis"), _kinds.DistanceMatrices()
    of_shares, of_matrix = (locate_all(model, 19, 0, kind, UNNAMED)[0] for kind in kinds)
    close(of_shares["p_adjusted"], of_matrix["p_adjusted"])


def test_shares_ask_for_bray_curtis_and_rows_choose_samples(tmp_path):
    counts = pd.DataFrame(COUNTS, pd.Index(NAMES, name="sample")).add_prefix("taxon").to_csv()
    close(read(tmp_path, counts, space="composition", metric="bray_curtis"), BRAY_CURTIS)
    sheet = SHEET.assign(kept=np.arange(24) < 20)
    close(read(tmp_path, LABELLED.to_csv(), sheet, rows={"kept": "True"}), BRAY_CURTIS[:20, :20])
    with pytest.warns(UserWarning, match="lacks s-22, s-23"):
        close(read(tmp_path, LABELLED.iloc[:22, :22].to_csv()), BRAY_CURTIS[:22, :22])


def test_of_two_columns_with_the_ids_none_is_chosen_silently(tmp_path):
    sheet = SHEET.rename(columns={"sample": "tube"}).assign(sample=NAMES[::-1])
    counts = pd.DataFrame(COUNTS, NAMES).add_prefix("taxon").T.to_csv()
    for text, space in (LABELLED.to_csv(), "distances"), (counts, "composition"):
        with pytest.raises(InputError, match="column sample and the column tube both hold"):
            read(tmp_path, text, sheet, space=space)
    close(read(tmp_path, LABELLED.to_csv(), sheet, columns={"sample": "tube"}), BRAY_CURTIS)
    close(read(tmp_path, LABELLED.to_csv(), SHEET.assign(tube=NAMES)), BRAY_CURTIS)


@pytest.mark.parametrize(
    ("matrix", "settings", "cause"),
    [
        (LABELLED, {"sheet": SHEET[1:]}, "sheet.csv, which lacks its sample s-0"),
        (LABELLED, {"samples": ""}, "needs samples"),
        (LABELLED.rename(columns={"s-0": "other"}), {}, "s-0 has only one"),
        (LABELLED[1:], {}, "23 rows and 24 columns"),
        (LABELLED.where(np.tri(24, dtype=bool)), {}, "has gaps: from s-0 to s-1"),
        (LABELLED * np.tri(24), {}, "not symmetric: from s-0 to s-1"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(matrix, settings, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, matrix.to_csv(), **settings)
