"""Times the 177 inertial features of one window in Go and in NumPy and SciPy.

From the repository's root: python scripts/signal/speed.py [BUILT_TEST_BINARY]
"""

import re
import subprocess
import sys
import timeit
from functools import partial

import numpy as np
import reference


def main() -> None:
    command = sys.argv[1:] or ["go", "test", "./operators/internal/feature"]
    flags = ["-test.run=xxx", "-test.bench=Inertial", "-test.benchtime=200ms", "-test.count=5"]
    report = subprocess.run(command + flags, check=True, capture_output=True, text=True).stdout
    for n in (125, 400):
        go = min(float(ns) for ns in re.findall(rf"/{n}\b\S*\s+\d+\s+([\d.]+) ns/op", report)) / 1e3
        x = reference.motion(np.random.default_rng(1), 9, n, 100)
        python = min(timeit.repeat(partial(reference.inertial, x, 100), number=100, repeat=5)) * 1e4
        print(f"9 x {n} samples: Go {go:.0f} µs, NumPy and SciPy {python:.0f} µs, ratio {go / python:.3f}")


if __name__ == "__main__":
    main()
