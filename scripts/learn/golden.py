"""Writes the reference values of the learning kernels.

Run it from anywhere; it needs NumPy, SciPy, scikit-learn and skrebate.
"""

import itertools
import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax
from scipy.stats import gmean, wasserstein_distance
from sklearn.base import BaseEstimator
from sklearn.datasets import make_classification
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.feature_selection import SequentialFeatureSelector, f_classif
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.neighbors import KNeighborsClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier
from skrebate import ReliefF

Array = NDArray[Any]
KERNELS = Path(__file__).resolve().parents[2] / "operators" / "internal"
CLASSES = 4


def samples(count: int, seed: int) -> tuple[Array, Array]:
    """Four overlapping classes of equal size, in eight features of which two are noise."""
    x, y = make_classification(
        count, 8, n_informative=5, n_redundant=1, n_classes=CLASSES,
        n_clusters_per_class=1, class_sep=1.2, flip_y=0, random_state=seed,
    )  # fmt: skip
    return x.round(4), y


def svm(kernel: str) -> SVC:
    settings: dict[str, dict[str, Any]] = {
        "linear": {"kernel": "linear"},
        "quadratic": {"kernel": "poly", "degree": 2, "coef0": 1},
        "rbf": {"kernel": "rbf"},
    }
    return SVC(C=2, gamma="auto", tol=1e-8, decision_function_shape="ovo", **settings[kernel])


def classifiers() -> dict[str, Any]:
    x, y = samples(160, 1)
    train, labels, test = x[:120], y[:120], x[120:]
    scaler = StandardScaler().fit(train)

    def shares(model: BaseEstimator) -> Array:
        return model.fit(train, labels).predict_proba(test)

    return {
        "x": train, "y": labels, "test": test,
        "scaled": scaler.transform(test),
        "svm": {k: svm(k).fit(train, labels).decision_function(test) for k in ("linear", "quadratic", "rbf")},
        "knn": shares(KNeighborsClassifier(10)),
        # With smaller leaves two splits tie, and the tree depends on the seed.
        "tree": shares(DecisionTreeClassifier(min_samples_leaf=10, random_state=0)),
        "best": shares(RandomForestClassifier(4000, random_state=0)),
        "random": shares(ExtraTreesClassifier(4000, random_state=0)),
    }  # fmt: skip


def class_scores(model: BaseEstimator, x: Array) -> Array:
    """An SVM's scores are the softmax of its negated hinge losses."""
    if not isinstance(model, SVC):
        return np.asarray(model.predict_proba(x))
    losses = np.zeros((len(x), CLASSES))
    for f, (a, b) in zip(model.decision_function(x).T, itertools.combinations(range(CLASSES), 2), strict=True):
        losses[:, a] += np.maximum(0, 1 - f)
        losses[:, b] += np.maximum(0, 1 + f)
    return np.asarray(softmax(-losses, axis=1))


def sequential(model: BaseEstimator, x: Array, y: Array, direction: str) -> list[list[int]]:
    """The sets of 1 to 7 features, judged by errors and then by the right class's score."""

    def criterion(fitted: BaseEstimator, test: Array, truth: Array) -> float:
        scores = class_scores(fitted, test)
        doubt = (1 - scores[np.arange(len(truth)), truth]).sum() / (2 * len(y))
        return float(-(scores.argmax(axis=1) != truth).sum() - doubt)

    folds = PredefinedSplit(np.arange(len(y)) % 5)
    return [
        SequentialFeatureSelector(model, n_features_to_select=n, direction=direction, scoring=criterion, cv=folds)
        .fit(x, y)
        .get_support(indices=True)
        for n in range(1, 8)
    ]


def hcm(column: Array, y: Array) -> float:
    """An exact sweep of the threshold is the Wasserstein distance, over the range."""
    pairs = itertools.combinations(range(CLASSES), 2)
    return float(np.mean([wasserstein_distance(column[y == a], column[y == b]) for a, b in pairs]) / np.ptp(column))


def selections() -> dict[str, Any]:
    x, y = samples(100, 2)
    models = {"quadratic": svm("quadratic"), "rbf": svm("rbf"), "knn": KNeighborsClassifier(5)}
    folds = PredefinedSplit(np.arange(len(y)) % 5)
    return {
        "x": x, "y": y,
        "fscore": f_classif(x, y)[0],
        # skrebate weighs all other classes alike, which equal classes make the same as by share.
        "relieff": ReliefF(n_neighbors=10).fit(x, y).feature_importances_,
        "relief": ReliefF(n_neighbors=1).fit(x, y % 2).feature_importances_,
        "hcm": [hcm(column, y) for column in x.T],
        "forward": {name: sequential(m, x, y, "forward") for name, m in models.items()},
        "backward": {name: sequential(m, x, y, "backward") for name, m in models.items()},
        "errors": [(cross_val_predict(models["knn"], x[:, [f]], y, cv=folds) != y).sum() for f in range(8)],
    }  # fmt: skip


def opinions() -> dict[str, Any]:
    scores = np.random.default_rng(3).dirichlet(np.ones(5), size=3)
    pooled, worst = gmean(scores), scores.min(axis=0)
    return {"opinions": scores, "logp": pooled / pooled.sum(), "fuzzy": worst / worst.sum()}


def main() -> None:
    for package, values in (("classifier", classifiers()), ("selection", selections()), ("opinion", opinions())):
        text = json.dumps(values, default=lambda a: a.round(10).tolist(), separators=(",", ":"))
        (KERNELS / package / "testdata" / "golden.json").write_text(text + "\n")


if __name__ == "__main__":
    main()
