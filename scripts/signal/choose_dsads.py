"""Chooses the features and the joint classifier of pipelines/datasets/dsads.cue.

For each subject, the candidates are ranked by leaving out each of the other seven
in turn, so the subject that is scored has no part in the choice. The last line is the
accuracy of choosing that way.

    python scripts/signal/choose_dsads.py DATA/dsads/trials.csv
"""

import csv
import sys
from itertools import combinations, product
from pathlib import Path

import numpy as np
import reference
from numpy.typing import NDArray
from reference import Array
from scipy import stats
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

RATE = 25
LEVEL = ["mean", "min", "max", "p25", "median", "p75"]
MOTION = ["std", "jerk", "correlation", "skewness", "kurtosis", "spectral_entropy"]
PAPER = ["mean", "std", "variance", "rms", "mad", "iqr", "range", "min", "p25", "p75"]
PAPER += ["autocorr_mean", "autocorr_std", "xcorr_mean", "xcorr_std"]
PAPER += ["power_low", "power_mid", "power_high", "fft_sum", "spectral_entropy"]

# The features of the accelerometer, the gyroscope and the magnetometer.
CANDIDATES = {
    "paper": (PAPER + ["skewness", "kurtosis"], PAPER, PAPER),
    "unsquared": (LEVEL + MOTION, LEVEL + MOTION, LEVEL + MOTION),
}


def describe(x: Array) -> dict[str, Array]:
    """The features of one unit's nine axes."""
    return reference.inertial(x, RATE) | {
        "skewness": stats.skew(x, axis=1),
        "kurtosis": stats.kurtosis(x, axis=1),
        "max": x.max(axis=1),
        "median": np.median(x, axis=1),
        "jerk": np.abs(np.diff(x)).mean(axis=1) * RATE,
        "correlation": np.asarray(np.corrcoef(x))[np.arange(9), [1, 2, 0, 4, 5, 3, 7, 8, 6]],
    }


def correct(x: Array, labels: NDArray[np.str_], held: NDArray[np.bool_], method: str) -> Array:
    """Trains on the rows that are not held out, and marks the held rows that it gets right."""
    z = StandardScaler().fit(x[~held]).transform(x)
    if method == "forest":
        model = ExtraTreesClassifier(100, random_state=0)
    else:
        model = SVC(C=1, kernel="precomputed")
        products = z @ z[~held].T
        z = products if method == "linear" else (1 + products / z.shape[1]) ** 2
    right = np.zeros(len(x))
    right[held] = model.fit(z[~held], labels[~held]).predict(z[held]) == labels[held]
    return right


def main() -> None:
    table = Path(sys.argv[1])
    trials = list(csv.DictReader(table.read_text().splitlines()))
    labels, subjects = (np.array([t[column] for t in trials]) for column in ("label", "subject"))
    recordings = (np.loadtxt(table.parent / t["imu"], delimiter=",", skiprows=1).T for t in trials)
    units = [describe(unit) for x in recordings for unit in (x[:9], x[9:])]
    people = sorted(set(subjects))
    inner: dict[str, dict[tuple[str, str], float]] = {p: {} for p in people}
    tables = {}
    for (name, sensors), method in product(CANDIDATES.items(), ("quadratic", "linear", "forest")):
        rows = [[u[f][3 * i : 3 * i + 3] for i, names in enumerate(sensors) for f in names] for u in units]
        tables[name] = np.reshape(rows, (len(trials), -1))
        for a, b in combinations(people, 2):
            right = correct(tables[name], labels, np.isin(subjects, [a, b]), method)
            for outer, scored in ((a, b), (b, a)):
                share = right[subjects == scored].mean() / (len(people) - 1)
                inner[outer][name, method] = inner[outer].get((name, method), 0) + share
    total = 0.0
    for person, scores in inner.items():
        ranked = sorted(scores.items(), key=lambda item: -item[1])
        print(f"without {person}:", ", ".join(f"{name} {method} {score:.1%}" for (name, method), score in ranked))
        name, method = ranked[0][0]
        total += correct(tables[name], labels, subjects == person, method).sum()
    print(f"each subject, by the choice made without them: {total / len(trials):.1%}")


if __name__ == "__main__":
    main()
