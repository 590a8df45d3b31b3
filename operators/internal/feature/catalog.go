package feature

import (
	"fmt"
	"slices"
)

// Feature is a named number that describes one window, or a pair of equal length.
type Feature struct {
	Name string
	// Set is the name that selects the feature together with its kin, if any does.
	Set string
	// Least is the number of samples that the feature needs.
	Least int
	// Exactly one of Of and OfPair is set.
	Of     func(w *Window) float64
	OfPair func(a, b *Window) float64
}

var catalog = slices.Concat([]Feature{
	{"mean", "inertial", 1, (*Window).Mean, nil},
	{"std", "inertial", 1, (*Window).std, nil},
	{"variance", "inertial", 1, (*Window).Variance, nil},
	{"rms", "inertial", 1, (*Window).rms, nil},
	{"mad", "inertial", 1, (*Window).mad, nil},
	{"iqr", "inertial", 1, func(w *Window) float64 { return w.quantile(0.75) - w.quantile(0.25) }, nil},
	{"range", "inertial", 1, func(w *Window) float64 { return w.max - w.min }, nil},
	{"min", "inertial", 1, func(w *Window) float64 { return w.min }, nil},
	{"p25", "inertial", 1, func(w *Window) float64 { return w.quantile(0.25) }, nil},
	{"p75", "inertial", 1, func(w *Window) float64 { return w.quantile(0.75) }, nil},
	{"autocorr_mean", "inertial", 2, func(w *Window) float64 { return lagMean(w, w) }, nil},
	{"autocorr_std", "inertial", 2, func(w *Window) float64 { return lagStd(w, w) }, nil},
	{"xcorr_mean", "inertial", 2, nil, lagMean},
	{"xcorr_std", "inertial", 2, nil, lagStd},
	{"power_low", "inertial", 8, func(w *Window) float64 { return w.bandPower(0) }, nil},
	{"power_mid", "inertial", 8, func(w *Window) float64 { return w.bandPower(1) }, nil},
	{"power_high", "inertial", 8, func(w *Window) float64 { return w.bandPower(2) }, nil},
	{"fft_sum", "inertial", 8, (*Window).coefficientSum, nil},
	{"spectral_entropy", "inertial", 8, (*Window).spectralEntropy, nil},

	{"skewness", "shape", 3, (*Window).Skewness, nil},
	{"kurtosis", "shape", 4, (*Window).kurtosis, nil},

	{"max", "", 1, func(w *Window) float64 { return w.max }, nil},
	{"median", "", 1, func(w *Window) float64 { return w.quantile(0.5) }, nil},
	{"jerk", "", 2, (*Window).jerk, nil},
	{"correlation", "", 2, nil, correlation},

	{"reversibility", "nonlinear", 2, (*Window).reversibility, nil},
	{"dfa", "nonlinear", 20, (*Window).dfa, nil},
	{"lyapunov", "nonlinear", embedding + horizon + 2*separation, (*Window).lyapunov, nil},
	{"sample_entropy", "nonlinear", 10, (*Window).sampleEntropy, nil},

	{"mean_frequency", "welch", 8, (*Window).meanFrequency, nil},
	{"peak_frequency", "welch", 8, (*Window).peakFrequency, nil},
},
	series("d", 9, "welch", 8, (*Window).decile),
	series("w", 5, "wavelet", 2<<waveletLevels, func(w *Window, i int) float64 { return w.waveletVariance(i + 1) }),
)

// series makes the features prefix1 to prefixN.
func series(prefix string, n int, set string, least int, of func(w *Window, i int) float64) []Feature {
	var out []Feature
	for i := 1; i <= n; i++ {
		out = append(out, Feature{fmt.Sprint(prefix, i), set, least, func(w *Window) float64 { return of(w, i) }, nil})
	}
	return out
}

// Select returns the feature of this name, or the features of the set of this name.
func Select(name string) []Feature {
	return slices.DeleteFunc(slices.Clone(catalog), func(f Feature) bool {
		return name == "" || (f.Name != name && f.Set != name)
	})
}

// Names lists all that [Select] knows.
func Names() []string {
	var names []string
	for _, f := range catalog {
		if f.Set != "" && !slices.Contains(names, f.Set) {
			names = append(names, f.Set)
		}
		names = append(names, f.Name)
	}
	return names
}
