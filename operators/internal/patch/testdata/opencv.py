"""OpenCV's answers for the floor kernels, and its time for the same steps.

    opencv.py golden > opencv.json    generated frames, for TestAgreesWithOpenCV
    opencv.py real DIR > FILE         frames of the recordings in DIR; keep FILE out of the repository
    opencv.py time                    microseconds a frame
"""

import json
import sys
import time
import timeit
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

Frame = NDArray[Any]


def disc(radius: float) -> Frame:
    """Return the cells within radius of the middle one."""
    y, x = np.mgrid[-int(radius) : int(radius) + 1, -int(radius) : int(radius) + 1]
    return np.asarray(x * x + y * y <= radius * radius, dtype=np.uint8)


def describe(frame: Frame, radius: float, threshold: float) -> dict[str, Any]:
    """Dilate a frame and measure its components, in the order of their first cells."""
    dilated: Frame = cv2.dilate(frame.astype(np.float64), disc(radius))
    mask = (dilated > threshold).astype(np.uint8)
    count, labels, stats, _ = cv2.connectedComponentsWithStats(mask, connectivity=8)
    components = []
    for label in sorted(range(1, count), key=lambda k: int(np.argmax(labels == k))):
        own = np.asarray(labels == label, dtype=np.uint8)
        outline = cv2.findContours(own, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0][0]
        moments = cv2.moments(dilated * own)
        hull = cv2.convexHull(outline)
        components.append(
            {
                "cells": int(stats[label, cv2.CC_STAT_AREA]),
                "box": stats[label, :4].tolist(),
                "sum": moments["m00"],
                "centre": [moments["m10"] / moments["m00"], moments["m01"] / moments["m00"]],
                "outline": outline.reshape(-1, 2).tolist(),
                "hull": hull.reshape(-1, 2).tolist(),
                "hullArea": cv2.contourArea(hull),
                "rect": list(cv2.minAreaRect(hull)[1]),
            }
        )
    return {
        "cols": frame.shape[1],
        "radius": radius,
        "threshold": threshold,
        "cells": frame.astype(int).ravel().tolist(),
        "dilated": dilated.astype(int).ravel().tolist(),
        "components": components,
    }


def generated() -> list[dict[str, Any]]:
    """Return blobs, specks and rings, some of them cut by the edge."""
    rng = np.random.default_rng(6)
    cases = []
    for n in range(16):
        frame = np.zeros((16, 32) if n % 2 else (21, 13), np.uint8)
        for _ in range(5):
            centre = (int(rng.integers(frame.shape[1])), int(rng.integers(frame.shape[0])))
            axes = (int(rng.integers(1, 7)), int(rng.integers(0, 3)))
            cv2.ellipse(frame, centre, axes, float(rng.uniform(0, 180)), 0, 360, (1,), int(rng.choice([-1, 1])))
        frame[rng.random(frame.shape) < 0.02] = 1
        cases.append(describe(frame * rng.integers(1, 99, frame.shape), [0, 0, 1, 1, 0, 1.5, 2, 0][n % 8], 9))
    return cases


def real(folder: Path) -> list[dict[str, Any]]:
    """Return every tenth frame of each recording, as it is and dilated."""
    files = sorted(folder.glob("*/*.txt.gz"))
    frames = [frame for file in files for frame in np.loadtxt(file).reshape(-1, 64, 32)[2::10]]
    return [describe(frame, radius, 30) for frame in frames for radius in (0, 1)]


def chain(raw: Frame, curve: Frame, level: Frame, kernel: Frame) -> int:
    """Linearize, subtract, dilate, find and measure contours, and take one hull around all."""
    _, clean = cv2.threshold(cv2.subtract(curve[raw], level), 0.05, 0, cv2.THRESH_TOZERO)
    dilated = cv2.dilate(clean, kernel)
    found = cv2.findContours((dilated > 0).astype(np.uint8), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    for contour in found:
        cv2.moments(contour)
        cv2.minAreaRect(cv2.convexHull(contour))
    hull = cv2.convexHull(np.concatenate(found))
    cv2.minAreaRect(hull)
    cv2.contourArea(hull)
    cv2.sumElems(dilated)
    return len(found)


def clock() -> None:
    """Time the chain on one lying body a mat, for one mat and for ten."""
    cv2.setNumThreads(1)
    mat = np.full((16, 32), 7, np.uint8)
    for x, y, a, b in ((2, 8, 1, 1), (8, 8, 3, 3), (16, 8, 2, 2), (24, 5, 2, 0), (24, 11, 2, 0), (30, 5, 0, 0), (30, 11, 0, 0)):
        cv2.ellipse(mat, (x, y), (a, b), 0, 0, 360, (45,), -1)
    curve = np.clip(np.sqrt(235885.14 / np.maximum(879.09 - np.arange(1024), 1)) - 16.45, 0, 27).astype(np.float32)
    for raw in (mat.astype(np.intp), np.tile(mat, (5, 2)).astype(np.intp)):
        step = partial(chain, raw, curve, np.zeros(raw.shape, np.float32), disc(1))
        best = min(timeit.repeat(step, timer=time.process_time, number=500, repeat=5)) / 500
        print(f"{raw.shape[0]}x{raw.shape[1]}: {best * 1e6:.1f} µs a frame, {step()} contours")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["golden"]:
            print(json.dumps(generated(), separators=(",", ":")))
        case ["real", path]:
            print(json.dumps(real(Path(path)), separators=(",", ":")))
        case ["time"]:
            clock()
        case _:
            sys.exit(__doc__)
