package tracker

// Offset is a steady error of healthy sensors, learned with this variance at this
// time. A variance of 0 means that nothing has been learned.
//
// Offsets are kept beside the filter's state and not in it, so that their number is
// not limited and a step costs the same with a hundred anchors as with four.
type Offset struct{ Mean, Variance, At float64 }

// variance is that of the offset's error, where its standard deviation was prior at first.
func (o *Offset) variance(prior float64) float64 {
	if o.Variance == 0 {
		return prior * prior
	}
	return o.Variance
}

// learn is a scalar Kalman update. The residual's variance includes the offset's.
func (o *Offset) learn(prior, drift, clock, residual, variance float64) {
	if prior == 0 {
		return
	}
	if o.Variance == 0 {
		o.Variance, o.At = prior*prior, clock
	}
	// Successive residuals share the error of the track, so each counts as a fraction of a reading.
	const worth = 0.25
	gain := worth * min(o.Variance/variance, 1)
	o.Mean += gain * residual
	o.Variance = min(o.Variance*(1-gain)+drift*drift*(clock-o.At), prior*prior)
	o.At = clock
}

func (in *Input) biased() bool { return in.Bias > 0 || in.SharedBias > 0 }

// removeOffsets takes the learned offsets out of a batch, and adds their uncertainty to its noise.
func (t *Tracker) removeOffsets(b *Batch, in *Input) {
	shared := &t.s.Noise[t.input].Shared
	for j := range b.M {
		var own Offset
		if s := t.s.Health.find(b.Channels[j].Sensor); s != nil {
			own = s.Offset
		}
		b.Innovation[j] -= shared.Mean + own.Mean
		b.R[j][j] += own.variance(in.Bias)
		for k := range b.M {
			b.R[j][k] += shared.variance(in.SharedBias)
		}
	}
}

// calibrate learns from measurement j of the fused batch, which is taken for healthy.
func (t *Tracker) calibrate(in *Input, j int) {
	s := t.s
	residual, variance := t.fusion.LeaveOut(j)
	if in.Bias > 0 {
		s.Health.add(t.batch.Channels[j].Sensor).Offset.learn(in.Bias, in.Drift, s.Clock, residual, variance)
	}
	s.Noise[t.input].Shared.learn(in.SharedBias, in.Drift, s.Clock, residual, variance*float64(t.fusion.Used))
}
