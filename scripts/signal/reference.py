"""The signal features, written with NumPy, SciPy, PyWavelets, nolds and antropy."""

from itertools import pairwise

import nolds
import numpy as np
import pywt
from numpy.typing import NDArray
from scipy import integrate, signal, stats

Array = NDArray[np.float64]
BANDS = (0.5, 1.0, 5.0, 10.0)


def power_of_two(n: int) -> int:
    return 1 << (n - 1).bit_length()


def inertial(x: Array, rate: float) -> dict[str, Array]:
    """The 177 features of nine rows, vectorised: three sensors of three axes."""
    n = x.shape[1]
    size = power_of_two(n)
    p25, p75 = np.percentile(x, [25, 75], axis=1)
    variance, low = x.var(axis=1), x.min(axis=1)
    unit = x / np.linalg.norm(x, axis=1, keepdims=True)
    following = unit[[1, 2, 0, 4, 5, 3, 7, 8, 6]]
    auto = signal.fftconvolve(unit, unit[:, ::-1], axes=1)
    cross = signal.fftconvolve(unit, following[:, ::-1], axes=1)
    hz, density = signal.periodogram(x, rate, nfft=size, axis=1)
    mean = x.mean(axis=1)
    out = {
        "mean": mean,
        "std": np.sqrt(variance),
        "variance": variance,
        "rms": np.sqrt((x * x).mean(axis=1)),
        "mad": stats.median_abs_deviation(x, axis=1),
        "iqr": p75 - p25,
        "range": x.max(axis=1) - low,
        "min": low,
        "p25": p25,
        "p75": p75,
        "autocorr_mean": auto.mean(axis=1),
        "autocorr_std": auto.std(axis=1),
        "xcorr_mean": cross.mean(axis=1),
        "xcorr_std": cross.std(axis=1),
        "fft_sum": np.abs(np.fft.rfft(x - mean[:, None], size)).sum(axis=1) / n,
        "spectral_entropy": stats.entropy(density, axis=1) / np.log(len(hz)),
        "skewness": stats.skew(x[:3], axis=1),
        "kurtosis": stats.kurtosis(x[:3], axis=1),
    }
    for name, (lo, hi) in zip(("low", "mid", "high"), pairwise(BANDS), strict=True):
        out[f"power_{name}"] = density[:, (hz >= lo) & (hz < hi)].sum(axis=1) * hz[1]
    return out


def single(x: Array, rate: float) -> dict[str, float]:
    """Daher's twenty features, as far as the window is long enough, and three more."""
    import antropy  # takes seconds to import, and only this needs it

    hz, density = signal.welch(x, rate, nperseg=len(x) // 2)
    # For short windows antropy has too few box sizes; nolds takes a list.
    short_dfa = nolds.dfa(x, nvals=[4, 5, 6, 8, 9], overlap=False, fit_exp="poly")
    running = integrate.cumulative_trapezoid(density, hz, initial=0)
    out = {
        "mean_frequency": np.average(hz, weights=density),
        "peak_frequency": hz[density.argmax()],
        "reversibility": np.mean(np.diff(x) ** 3),
        "dfa": antropy.detrended_fluctuation(x) if len(x) >= 100 else short_dfa,
        "lyapunov": nolds.lyap_r(x, emb_dim=3, lag=1, min_tsep=4, trajectory_len=5, tau=1 / rate, fit="poly"),
        "sample_entropy": antropy.sample_entropy(x, order=2),
        "max": x.max(),
        "median": np.median(x),
        "jerk": np.abs(np.diff(x)).mean() * rate,
    }
    for i in range(1, 10):
        out[f"d{i}"] = np.interp(i / 10, running / running[-1], hz)
    if len(x) >= 128:
        details = pywt.wavedec(x, "sym5", level=6)[:0:-1]
        out |= {f"w{i}": details[i].var() for i in range(1, 6)}
    return {name: float(value) for name, value in out.items()}


def fmcw(sweeps: Array, segment: int, step: int, bins: int) -> tuple[Array, Array, Array]:
    """Doppler power, range and spread per frame: 400 MHz, 1 kHz, range bins 2 to 6."""
    samples, gate = sweeps.shape[1], np.arange(2, 7)
    tapered = sweeps * signal.get_window("hann", samples)
    profiles = np.fft.rfft(np.fft.ifftshift(tapered, axes=1))[:, gate]
    sos = signal.butter(4, 4, "highpass", fs=1000, output="sos")
    start = signal.sosfilt_zi(sos)[:, :, None] * profiles[0]
    moving = signal.sosfilt(sos, profiles, axis=0, zi=start)[0]
    size = power_of_two(segment)
    power = signal.spectrogram(
        moving.sum(axis=1) / (samples / 2),
        window="hamming",
        nperseg=segment,
        noverlap=segment - step,
        nfft=size,
        detrend=False,
        return_onesided=False,
        scaling="spectrum",
    )[2]
    doppler = power[np.arange(bins) - bins // 2].T
    frames = np.lib.stride_tricks.sliding_window_view(np.abs(moving) ** 2, segment, axis=0)
    return doppler, *moments(gate * 299_792_458 / 8e8, frames[::step].sum(axis=2))


def moments(axis: Array, weights: Array) -> tuple[Array, Array]:
    """The weighted mean and deviation of an axis, for each row of weights."""
    share = weights / weights.sum(axis=1, keepdims=True)
    mean = share @ axis
    return mean, np.sqrt((share * (axis - mean[:, None]) ** 2).sum(axis=1))


def radar(doppler: Array, distance: Array, spread: Array, rate: float, step: float) -> dict[str, float]:
    """The 28 features of a spectrogram with a row for each frame."""
    frames, bins = doppler.shape
    image = np.clip(1 + 10 * np.log10(doppler / doppler.max()) / 40, 0, 1)
    centroid, bandwidth = moments((np.arange(bins) - bins // 2) * step, doppler)
    energy = doppler.sum(axis=1)
    level = 10 * np.log10(1 + energy)
    early = np.diff(np.minimum(np.cumsum(energy), energy.sum() / 2), prepend=0)
    offset = distance - np.average(distance, weights=energy)
    size = power_of_two(frames)
    cadence = np.abs(np.fft.rfft(image - image.mean(axis=0), size, axis=0)).sum(axis=1)
    hz = np.fft.rfftfreq(size, 1 / rate)
    best = np.where((hz >= 0.5) & (hz <= 5), cadence, 0).argmax()
    u, s, v = np.linalg.svd(image)
    out = {
        "entropy": stats.entropy(np.histogram(image, 64, (0, 1))[0], base=2),
        "skewness": stats.skew(image, axis=None),
        "energy_peak": level.max(),
        "velocity": np.average(centroid, weights=energy),
        "displacement": np.average(distance, weights=energy - early) - np.average(distance, weights=early),
        "dispersion": np.sqrt(np.average(offset**2 + spread**2, weights=energy)),
        "step_frequency": hz[best],
        "step_peak": cadence[best] / cadence.sum(),
        "step_harmonic": cadence[2 * best] / cadence.sum(),
        "svd_share": s[0] ** 2 / (s**2).sum(),
    }
    curves = {"centroid": centroid, "bandwidth": bandwidth, "energy": level}
    for i in range(3):
        curves |= {f"u{i + 1}": np.abs(u[:, i]), f"v{i + 1}": np.abs(v[i])}
    for name, curve in curves.items():
        out |= {f"{name}_mean": curve.mean(), f"{name}_variance": curve.var()}
    return {name: float(value) for name, value in out.items()}


def motion(rng: np.random.Generator, rows: int, n: int, rate: float) -> Array:
    """Signals like a wrist's: an offset, a swing, noise and a knock."""
    t = np.arange(n) / rate
    x = rng.normal(size=(rows, 1)) + np.sin(2 * np.pi * rng.uniform(0.6, 3, (rows, 1)) * t)
    x += 0.2 * rng.normal(size=(rows, n))
    x[:, n // 3] += 3
    return np.asarray(x.round(4))
