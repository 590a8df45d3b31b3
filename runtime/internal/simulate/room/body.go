package room

// body is a person's build. Its poses are laid out in shares of the height and of
// the weight, after the usual anthropometric proportions: the trunk is half the
// weight, a leg a sixth, an arm a twentieth, and the hip is at half the height.
type body struct {
	height, mass float64
	// girth widens the contacts of a stout or soft body.
	girth float64
}

func newBody(d dice) body {
	height, bmi := d.between(1.48, 1.90), d.between(17.5, 33)
	return body{height, bmi * height * height, (0.55 + bmi/55) * d.between(0.85, 1.15)}
}

// part is a contact with its sizes in heights.
func (b body) part(at, along complex128, length, width, share float64) contact {
	return contact{at: scale(at, b.height), along: along, a: length / 2 * b.height, b: width / 2 * b.height * b.girth, load: share}
}

// foot is a heel and a forefoot, the second with this share of the load.
func (b body) foot(at, along complex128, load, forward float64) pose {
	return pose{
		b.part(-0.045, 1, 0.055, 0.038, load*(1-forward)*0.92),
		b.part(0.01i, 1, 0.06, 0.02, load*0.08),
		b.part(0.04, 1, 0.07, 0.052, load*forward*0.92),
	}.placed(at, along)
}

// standing faces along x. The left foot has this share of the weight.
func (b body) standing(apart, left, forward float64) pose {
	return append(b.foot(complex(0, apart/2), heading(8), b.mass*left, forward),
		b.foot(complex(0, -apart/2), heading(-8), b.mass*(1-left), forward)...)
}

// kneeling is on the knees, toes and hands, facing along x.
func (b body) kneeling() pose {
	var p pose
	for _, side := range []float64{-1, 1} {
		p = append(p,
			b.part(complex(0, side*0.06), 1, 0.05, 0.04, 0.3),
			b.part(complex(-0.25, side*0.06), 1, 0.04, 0.04, 0.06),
			b.part(complex(0.27, side*0.1), 1, 0.07, 0.045, 0.14))
	}
	return p.weighing(b.mass)
}

// lying draws a way to lie, with the pelvis at the origin and the head along x.
func (b body) lying(d dice) pose {
	var p pose
	switch d.IntN(6) {
	case 0, 1:
		p = b.onBack(d, d.IntN(3) == 0)
	case 2:
		p = b.onFront(d)
	case 3, 4:
		p = b.onSide(d, d.between(10, 50), d.between(10, 70))
	default:
		p = b.onSide(d, d.between(60, 95), d.between(80, 120))
	}
	for i := range p {
		p[i].load *= d.between(0.75, 1.25)
	}
	return p.weighing(b.mass)
}

func (b body) onBack(d dice, kneesUp bool) pose {
	p := pose{b.part(0.41, 1, 0.055, 0.05, 0.07), b.part(0.23, 1, 0.19, 0.17, 0.3), b.part(0, 1, 0.13, 0.18, 0.33)}
	for _, side := range []float64{-1, 1} {
		p = append(p, b.arm(complex(0.29, side*0.115), heading(side*d.between(145, 178)), heading(side*d.between(150, 200)))...)
		hip, leg := complex(0, side*0.05), heading(side*d.between(168, 180))
		if kneesUp {
			p = append(p, b.part(hip+0.3*leg, leg, 0.13, 0.045, 0.06))
			continue
		}
		p = append(p, b.part(hip+0.13*leg, leg, 0.13, 0.06, 0.045), b.part(hip+0.33*leg, leg, 0.11, 0.045, 0.035),
			b.part(hip+0.48*leg, leg, 0.028, 0.028, 0.02))
	}
	return p
}

func (b body) onFront(d dice) pose {
	p := pose{b.part(0.41, 1, 0.07, 0.05, 0.06), b.part(0.24, 1, 0.15, 0.16, 0.28), b.part(0.06, 1, 0.17, 0.15, 0.27)}
	for _, side := range []float64{-1, 1} {
		p = append(p, b.arm(complex(0.29, side*0.115), heading(side*d.between(100, 175)), heading(side*d.between(0, 40)))...)
		hip, leg := complex(0, side*0.05), heading(side*d.between(170, 180))
		p = append(p, b.part(hip+0.12*leg, leg, 0.17, 0.065, 0.08), b.part(hip+0.245*leg, leg, 0.04, 0.04, 0.04),
			b.part(hip+0.5*leg, leg, 0.06, 0.035, 0.025))
	}
	return p
}

// onSide has the hip and the knee bent by these angles.
func (b body) onSide(d dice, hip, knee float64) pose {
	side := d.sign()
	thigh, shank := heading(side*(180-hip)), heading(side*(180-hip+knee))
	p := pose{
		b.part(complex(0.39, side*0.04), 1, 0.06, 0.05, 0.06), b.part(0.28, 1, 0.08, 0.08, 0.14),
		b.part(0.18, 1, 0.17, 0.1, 0.2), b.part(0, 1, 0.13, 0.11, 0.3),
		b.part(0.13*thigh, thigh, 0.17, 0.065, 0.1), b.part(0.245*thigh, thigh, 0.05, 0.045, 0.06),
		b.part(0.245*thigh+0.1*shank, shank, 0.13, 0.04, 0.04), b.part(0.245*thigh+0.25*shank, shank*1i, 0.1, 0.03, 0.035),
	}
	return append(p, b.arm(0.28, heading(side*d.between(70, 140)), heading(side*d.between(0, 70)))...)
}

func (b body) arm(shoulder, upper, lower complex128) pose {
	elbow := shoulder + 0.18*upper
	return pose{b.part(shoulder+0.12*upper, upper, 0.13, 0.04, 0.028), b.part(elbow+0.13*lower, lower, 0.16, 0.03, 0.022)}
}

// legs is a piece of furniture on four legs.
func legs(length, width, mass float64) pose {
	var p pose
	for _, corner := range []complex128{1 + 1i, 1 - 1i, -1 + 1i, -1 - 1i} {
		p = append(p, contact{at: complex(real(corner)*length/2, imag(corner)*width/2), along: 1, a: 0.025, b: 0.025, load: mass / 4})
	}
	return p
}

// sofa draws one on legs, on a flat base, on two rails or on a plinth.
func sofa(d dice) pose {
	length, width, mass := d.between(1.3, 1.75), d.between(0.55, 0.75), d.between(35, 90)
	bar := func(at complex128, a, b float64) contact {
		return contact{at: at, along: 1, a: a, b: b, load: a * b, flat: true}
	}
	rails := pose{bar(complex(0, width/2), length/2, 0.025), bar(complex(0, -width/2), length/2, 0.025)}
	switch d.IntN(4) {
	case 0:
		return pose{bar(0, length/2, width/2)}.weighing(mass)
	case 1:
		return rails.weighing(mass)
	case 2:
		return append(rails, bar(complex(length/2, 0), 0.025, width/2), bar(complex(-length/2, 0), 0.025, width/2)).weighing(mass)
	}
	return legs(length, width, mass)
}

// box is a bag or parcel.
func box(length, width, mass float64) pose {
	return pose{{along: 1, a: length / 2, b: width / 2, load: mass, flat: true}}
}
