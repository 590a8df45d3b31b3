"""Writes the training trials of pipelines/wearable.

Each SisFall and HAPT recording is written as it is, and four times as other devices would
have seen it: turned any way, at another rate and range, a little out of calibration, and
with the movement a little slower or faster. Copies keep their subject, so folds by
subject stay honest. A third of DSADS adds swinging arms and legs, which are no falls;
all of it would outweigh the softest falls.

    python scripts/wearable/corpus.py DATA OUT [SEED]
"""

import csv
import gzip
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.spatial.transform import Rotation

Array = NDArray[np.float64]
RATES = (20, 25, 32, 50, 100)
RANGES = (2, 4, 8, 16)  # in g; each recording is written once for each


def table(folder: Path) -> list[dict[str, str]]:
    return list(csv.DictReader((folder / "trials.csv").read_text().splitlines()))


def recordings(data: Path) -> Iterator[tuple[dict[str, str], Array, float]]:
    """Gives each trial's row, its samples in g, and their rate."""
    for name, rate, counts in (("sisfall", 200, 256), ("hapt", 50, 1)):
        for row in table(data / name):
            path = data / name / row["accel"]
            with gzip.open(path, "rt") if path.suffix == ".gz" else path.open() as lines:
                samples = np.loadtxt((line.replace(",", " ") for line in lines), usecols=(0, 1, 2))
            yield row | {"set": name}, samples / counts, rate


def device(x: Array, own_rate: float, rate: int, limit: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Returns the times and the samples of one made-up device."""
    own_rate *= rng.uniform(0.9, 1.1)
    x = Rotation.random(random_state=rng).apply(x) * rng.normal(1, 0.03, 3) + rng.normal(0, 0.03, 3)
    x = x.clip(-limit, limit)
    if rng.random() < 0.5:  # some devices filter before they sample, and some do not
        x = uniform_filter1d(x, max(1, round(own_rate / rate)), axis=0)
    times = np.arange(rng.random() / rate, (len(x) - 1) / own_rate, 1 / rate)
    return times, np.column_stack([np.interp(times * own_rate, np.arange(len(x)), axis) for axis in x.T])


def copies(data: Path, seed: int) -> Iterator[tuple[dict[str, str], Array, Array]]:
    """Gives each copy's row of the trials file, its times and its samples."""
    rng = np.random.default_rng(seed)
    for row, x, own_rate in recordings(data):
        about = {"label": row["label"], "subject": row["subject"], "recording": row["accel"]}
        impact = f"{np.linalg.norm(x, axis=1).argmax() / own_rate}s" if row["label"] == "fall" else ""
        own = {"set": row["set"], "rate": "own", "range": "own", "event": impact}
        yield about | own, np.arange(len(x)) / own_rate, x
        for limit in RANGES:
            rate = int(rng.choice([r for r in RATES if r <= own_rate]))
            varied = {"set": row["set"] + "-varied", "rate": str(rate), "range": str(limit)}
            yield about | varied, *device(x, own_rate, rate, limit, rng)
    for row in table(data / "dsads")[::3]:
        x = np.loadtxt(data / "dsads" / row["imu"], delimiter=",", skiprows=1) / 9.80665
        for limb, column in (("arm", 0), ("leg", 9)):
            about = {"label": "none", "subject": row["subject"], "recording": row["imu"]}
            varied = {"set": "dsads-" + limb, "rate": "25", "range": "8"}
            yield about | varied, *device(x[:, column : column + 3], 25, 25, 8, rng)


def main() -> None:
    data, out, seed = Path(sys.argv[1]), Path(sys.argv[2]), int(sys.argv[3]) if len(sys.argv) > 3 else 1
    out.mkdir(parents=True, exist_ok=True)
    rows = []
    for n, (row, times, x) in enumerate(copies(data, seed)):
        rows.append({"accel": f"{n:05}.csv"} | row)
        cells = np.column_stack([times * 1000, x]).ravel().tolist()
        (out / rows[-1]["accel"]).write_text("time,x,y,z\n" + "%.0f,%.3f,%.3f,%.3f\n" * len(x) % tuple(cells))
    with (out / "trials.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main()
