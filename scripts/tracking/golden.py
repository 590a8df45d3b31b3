"""Writes what FilterPy's extended Kalman filter makes of three seeded runs.

Run it from the repository's root. The estimate operator's tests replay the same
readings and must reach the same means, covariances and innovations.
"""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import ExtendedKalmanFilter
from numpy.typing import NDArray
from scipy.linalg import block_diag

Array = NDArray[Any]
Model = Callable[[Array], Array]

DT = 0.1
STEPS = 25
ANCHORS = np.array([[0, 0], [3, 0], [0, 4]])
POSITION_NOISE = np.array([[0.01, 0.004], [0.004, 0.02]])


def jacobian(f: Model, x: Array) -> Array:
    """Differentiates by a complex step, which is exact to rounding."""
    return np.array([f(x + 1e-30j * e).imag / 1e-30 for e in np.eye(len(x))]).T


def move(x: Array, u: Array) -> Array:
    change = [u[0] * np.cos(x[2]), u[0] * np.sin(x[2]), u[1]] + [0] * (len(x) - 3)
    return x + np.array(change)


def ranges(x: Array) -> Array:
    return np.sqrt(((x[:2] - ANCHORS) ** 2).sum(axis=1))


def cells(x: Array) -> Array:
    u, v = x[:2] / 0.6
    return x[3] * np.array([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v])


class Walker(ExtendedKalmanFilter):
    def predict_x(self, u: Array) -> None:
        self.x: Array = move(self.x, u)

    def advance(self, u: Array, dt: float) -> None:
        by_control = jacobian(lambda v: move(self.x, v), u)
        step, turn = np.abs(u)
        control = np.diag([0.03**2 * step, 0.05**2 * (turn + step)])
        process = np.diag(np.array([0.005, 0.005, 0.005, 0.05])[: self.dim_x] ** 2)
        self.F = jacobian(lambda x: move(x, u), self.x)
        self.Q = by_control @ control @ by_control.T + process * dt
        self.predict(u)


def observe(f: ExtendedKalmanFilter, model: Model, z: Array) -> dict[str, Any]:
    f.update(z, lambda x: jacobian(model, x), model)
    nis = f.y @ np.linalg.solve(f.S, f.y)
    return {"z": list(z), "mean": list(f.x), "cov": list(f.P.flat), "nis": nis}


def walk(model: Model, start: list[float], noise: float) -> list[dict[str, Any]]:
    rng = np.random.default_rng(1)
    truth = np.array(start)
    f = Walker(len(truth), len(model(truth)))
    f.x, f.R = truth.copy(), noise**2 * np.eye(f.dim_z)
    f.P = np.diag(np.array([0.02, 0.02, 0.1, 5])[: len(truth)] ** 2)
    steps = []
    for k in range(STEPS):
        u = np.round([0.01, 0.03] + rng.normal(0, [0.003, 0.05]), 4)
        truth = move(truth, u + rng.normal(0, [0.002, 0.01]))
        f.advance(u, DT if k else 0)
        z = np.round(model(truth) + rng.normal(0, noise, f.dim_z), 3)
        steps.append({"u": list(u)} | observe(f, model, z))
    return steps


def glide() -> list[dict[str, Any]]:
    rng = np.random.default_rng(2)
    f = ExtendedKalmanFilter(4, 2)
    f.x, f.P, f.R = np.array([1.0, 2, 0, 0]), np.diag([0.01, 0.01, 1, 1]), POSITION_NOISE
    f.F = np.eye(4) + DT * np.eye(4, k=2)
    axis, order = Q_continuous_white_noise(2, DT, 0.5**2), [0, 2, 1, 3]
    f.Q = block_diag(axis, axis)[np.ix_(order, order)] + 0.005**2 * DT * np.eye(4)
    steps = []
    for k in range(STEPS):
        if k:
            f.predict()
        z = rng.multivariate_normal([1 + 0.05 * k, 2 - 0.03 * k], POSITION_NOISE)
        steps.append(observe(f, lambda x: x[:2], np.round(z, 3)))
    return steps


if __name__ == "__main__":
    runs = {
        "ranges": walk(ranges, [1, 1, 0.5], 0.1),
        "tile": walk(cells, [0.15, 0.2, 0.3, 80], 1),
        "position": glide(),
    }
    rounded = json.loads(json.dumps(runs), parse_float=lambda s: float(f"{float(s):.11g}"))
    text = json.dumps(rounded, separators=(",", ":"))
    Path("operators/estimate/testdata/golden.json").write_text(text + "\n")
