package signal

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/iir"
	"github.com/fuseline/fuseline/operators/internal/spectral"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("iir", newIIR) }

func newIIR(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		filterParams
		Design                          string
		Order                           int
		Rate, Above, Below, Attenuation float64
		Stop                            bool
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	f := newFilter(s, p.filterParams)
	checkCutoff(s, "above", p.Above, p.Rate)
	checkCutoff(s, "below", p.Below, p.Rate)
	switch both := p.Above > 0 && p.Below > 0; {
	case p.Above == 0 && p.Below == 0:
		s.Errorf("", "a filter needs a cut-off: set below for a low-pass, above for a high-pass, or both for a band")
	case both && p.Above >= p.Below:
		s.Errorf("above", "nothing lies above %v Hz and below %v Hz; to remove a band, give its edges in order and set stop: true", p.Above, p.Below)
	case p.Stop && !both:
		s.Errorf("stop", "a band to stop needs both above and below")
	}
	if p.Gap.Seconds()*p.Rate < 1 {
		s.Errorf("gap", "%v is less than the time between samples at %v Hz, so the filter would start afresh at each; raise gap", p.Gap, p.Rate)
	}
	if s.Failed() {
		return nil, f.out.Fields
	}

	band := iir.Band{Above: p.Above / p.Rate, Below: p.Below / p.Rate}
	if p.Stop {
		band.Above, band.Below = band.Below, band.Above
	}
	sections := iir.Butterworth(p.Order, band)
	if p.Design == "chebyshev2" {
		sections = iir.Chebyshev2(p.Order, p.Attenuation, band)
	}
	s.DeclareShape(p.Design, p.Order, p.Attenuation, band)
	f.fits = func(n int) bool { return n == sections.StateSize() }
	f.step = func(memory *[]float64, x float64) float64 {
		if len(*memory) == 0 {
			*memory = spectral.Resize(*memory, sections.StateSize())
			sections.Settle(*memory, x)
		}
		return sections.Step(*memory, x)
	}
	return f, f.out.Fields
}

// checkCutoff accepts 0, which stands for none.
func checkCutoff(s *operators.Spec, param string, hz, rate float64) {
	const margin = 1e-5 // of the rate; nearer the ends, rounding can make a section unstable
	switch {
	case hz > rate*(0.5-margin):
		s.Errorf(param, "a cut-off of %v Hz is not below half the sample rate (%v Hz); lower it or raise the rate", hz, rate/2)
	case hz > 0 && hz < rate*margin:
		s.Errorf(param, "a cut-off of %v Hz is too low to be stable at %v Hz; resample to a lower rate first", hz, rate)
	}
}
