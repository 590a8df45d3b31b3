"""Writes the golden values of the signal kernels: python scripts/signal/golden.py"""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pywt
import reference
from reference import motion
from scipy import interpolate, ndimage, signal

KERNELS = Path(__file__).resolve().parents[2] / "operators" / "internal"


def filters(rng: np.random.Generator) -> dict[str, Any]:
    x, cases = motion(rng, 1, 60, 50)[0], []
    bands: dict[str, tuple[float, float]] = {
        "lowpass": (0, 0.1),
        "highpass": (0.006, 0),
        "bandpass": (0.002, 0.25),
        "bandstop": (0.3, 0.2),
    }
    for kind, (above, below) in bands.items():
        edges = np.squeeze(sorted(e for e in (above, below) if e))
        for order in (1, 2, 5, 8):
            for attenuation in (0, 40):
                if attenuation:
                    sos = signal.cheby2(order, attenuation, edges, kind, fs=1, output="sos")
                else:
                    sos = signal.butter(order, edges, kind, fs=1, output="sos")
                y = signal.sosfilt(sos, x, zi=signal.sosfilt_zi(sos) * x[0])[0]
                band = {"above": above, "below": below}
                cases.append({"order": order, "attenuation": attenuation, "band": band, "y": y})
    return {"x": x, "cases": cases}


def spectra(rng: np.random.Generator) -> list[dict[str, Any]]:
    cases = []
    for n, segment, step, taper in ((64, 16, 8, "hann"), (50, 25, 13, "hamming"), (47, 10, 10, "boxcar")):
        x = motion(rng, 1, n, 50)[0]
        how = {"fs": 50, "window": taper, "nperseg": segment, "noverlap": segment - step}
        power = signal.periodogram(x, window=taper, detrend=False, scaling="spectrum")[1]
        power[1 : (n + 1) // 2] *= 2  # a sine's amplitude is √2 times its RMS
        cases.append(
            {"x": x, "segment": segment, "step": step, "taper": taper}
            | {"amplitude": np.sqrt(power), "welch": signal.welch(x, **how)[1]}
            | {"stft": signal.spectrogram(x, **how)[2].T.ravel()}
        )
    return cases


def wavelets(rng: np.random.Generator) -> dict[str, Any]:
    x = motion(rng, 1, 13, 50)[0]  # odd, and shorter than the longest filters
    names = ["haar"] + [f"{family}{i}" for family in ("db", "sym") for i in range(2, 11)]
    return {"x": x, "wavelets": {name: pywt.wavedec(x, name, level=3) for name in names}}


def cusum(rng: np.random.Generator) -> dict[str, Any]:
    x = (rng.normal(size=60) + np.repeat([0, 2, -3], 20)).round(4)
    # A walk that is held at zero is the free walk less its lowest point so far.
    walks = np.cumsum(np.array([x, -x]) - 0.5, axis=1)
    up, down = walks - np.minimum(0, np.minimum.accumulate(walks, axis=1))
    return {"x": x, "drift": 0.5, "sums": np.where(down > up, -down, up)}


def features(rng: np.random.Generator) -> dict[str, Any]:
    inertial = []
    for n, rate in ((125, 25), (200, 100)):
        x = motion(rng, 9, n, rate)
        want = reference.inertial(x, rate) | {"correlation": np.asarray(np.corrcoef(x[:3]))[[0, 1, 2], [1, 2, 0]]}
        inertial.append({"x": x, "rate": rate, "want": want})
    signals = [motion(rng, 1, n, 50)[0] for n in (50, 128, 301)]
    return {"inertial": inertial, "single": [{"x": x, "want": reference.single(x, 50)} for x in signals]}


def radar(rng: np.random.Generator) -> dict[str, Any]:
    t, fast = np.arange(700)[:, None] / 1000, np.arange(16) / 16 - 0.5
    sweeps = rng.normal(size=(700, 16))
    for amplitude, r in ((300, 1.2 + 0 * t), (40, 1 + 0.8 * t), (15, 1.6 + 0.1 * np.sin(19 * t))):
        sweeps += amplitude * np.cos(4 * np.pi * r * (5.8e9 + 4e8 * fast) / 299_792_458)
    sweeps = sweeps.round().astype(int)
    doppler, distance, spread = reference.fmcw(sweeps, 50, 20, 15)
    step = 1000 / 64 * 299_792_458 / (2 * 5.8e9)
    want = reference.radar(doppler, distance, spread, 50, step)
    return {"sweeps": sweeps, "doppler": doppler.ravel(), "range": distance, "spread": spread, "features": want}


def conditioning(rng: np.random.Generator) -> dict[str, Any]:
    """Irregular samples, in ms, resampled at 50 Hz and smoothed over five."""
    times = np.append(0, np.cumsum(rng.integers(1, 45, 59)))
    x = rng.normal(size=len(times)).round(3)
    grid = np.arange(0, times[-1] + 1, 20)
    area = interpolate.make_interp_spline(times, x, k=1).antiderivative()(grid)
    return {
        "times": times,
        "x": x,
        "resampled": {
            "linear": np.interp(grid, times, x),
            "hold": interpolate.interp1d(times, x, kind="previous")(grid),
            "mean": np.append(x[0], np.diff(area) / 20),
        },
        "smoothed": {"mean": ndimage.uniform_filter1d(x, 5)[2:-2], "median": signal.medfilt(x, 5)[2:-2]},
    }


def main() -> None:
    warnings.filterwarnings("ignore", "Level value")  # PyWavelets, on deep levels of short signals
    makers = {
        "iir": filters,
        "spectral": spectra,
        "wavelet": wavelets,
        "change": cusum,
        "feature": features,
        "radar": radar,
        "../signal": conditioning,
    }
    for package, make in makers.items():
        path = KERNELS / package / "testdata" / "golden.json"
        path.parent.mkdir(exist_ok=True)
        values = make(np.random.default_rng(1))
        text = json.dumps(values, default=lambda a: a.tolist(), separators=(",", ":"), allow_nan=False)
        path.write_text(text + "\n")


if __name__ == "__main__":
    main()
