package sgp4

import "math"

// drag holds the coefficients of the power-law atmosphere's effect on one orbit.
type drag struct {
	c1, d2, d3, d4   float64    // shrink the semi-major axis
	lead             [4]float64 // advance the satellite, with the 2nd to 5th powers of time
	eccentricityRate float64    // B* C4
	nodeAcceleration float64

	// These terms are zero in deep space and for a very low perigee.
	eccentricitySwing float64 // B* C5
	perigeeRate       float64
	anomalySwing      float64

	eta                           float64
	startDensity, startSinAnomaly float64
}

// decay is what drag has done to an orbit by some time.
type decay struct {
	rootAxis     float64 // factor on the square root of the semi-major axis
	eccentricity float64 // lost
	lead         float64 // minutes gained along the orbit
}

// atmosphere returns the density function's parameters s and (q0-s)⁴. The floor s is lowered for
// orbits that dip close to it.
func atmosphere(perigeeKm float64) (s, scale float64) {
	const usualFloorKm, lowestFloorKm, referenceKm = 78, 20, 120
	floorKm := min(max(perigeeKm-usualFloorKm, lowestFloorKm), usualFloorKm)
	return 1 + floorKm/earthRadiusKm, math.Pow((referenceKm-floorKm)/earthRadiusKm, 4)
}

func newDrag(o orbit, bStar float64, isDeep bool) drag {
	const (
		lowPerigeeKm = 220
		nearlyRound  = 1e-4
	)
	a, e, n := o.axis, o.eccentricity, o.motion
	perigeeKm := (a*(1-e) - 1) * earthRadiusKm
	s, scale := atmosphere(perigeeKm)

	sinI, cosI := math.Sincos(o.inclination)
	legendre := 3*cosI*cosI - 1
	beta2 := 1 - e*e
	xi := 1 / (a - s)
	eta := a * e * xi
	eta2, eEta := eta*eta, e*eta
	psi2 := math.Abs(1 - eta2)
	density := scale * math.Pow(xi, 4)
	averaged := density / math.Pow(psi2, 3.5)

	c2 := averaged * n * (a*(1+1.5*eta2+eEta*(4+eta2)) + 0.375*j2*xi/psi2*legendre*polynomial(eta2, 8, 24, 3))
	c4Oblateness := -3*legendre*(1-2*eEta+eta2*(1.5-0.5*eEta)) +
		0.75*sinI*sinI*(2*eta2-eEta*(1+eta2))*math.Cos(2*o.perigee)
	c4 := 2 * n * averaged * a * beta2 * (eta*(2+0.5*eta2) + e*(0.5+2*eta2) - j2*xi/(a*psi2)*c4Oblateness)

	d := drag{c1: bStar * c2, eccentricityRate: bStar * c4}
	d.lead[0] = 1.5 * d.c1
	d.nodeAcceleration = -5.25 * j2 * n * cosI / (a * a * beta2) * d.c1
	if isDeep || perigeeKm < lowPerigeeKm {
		return d
	}

	d.addHigherPowers(a, xi, s)
	c5 := 2 * averaged * a * beta2 * (1 + 2.75*(eta2+eEta) + eEta*eta2)
	d.eccentricitySwing = bStar * c5
	d.eta = eta
	d.startDensity, d.startSinAnomaly = d.densityAt(o.anomaly), math.Sin(o.anomaly)
	if e > nearlyRound {
		c3 := -2 * density * xi * j3 / j2 * n * sinI / e
		d.perigeeRate = bStar * c3 * math.Cos(o.perigee)
		d.anomalySwing = -2.0 / 3 * density * bStar / eEta
	}
	return d
}

// addHigherPowers extends the series in time, as a sinking orbit meets thicker air.
func (d *drag) addHigherPowers(a, xi, s float64) {
	c1 := d.c1
	d.d2 = 4 * a * xi * c1 * c1
	d.d3 = 4.0 / 3 * a * xi * xi * (17*a + s) * cube(c1)
	d.d4 = 2.0 / 3 * a * a * cube(xi) * (221*a + 31*s) * square(c1*c1)
	d.lead[1] = d.d2 + 2*c1*c1
	d.lead[2] = (3*d.d3 + 12*c1*d.d2 + 10*cube(c1)) / 4
	d.lead[3] = (3*d.d4 + 12*c1*d.d3 + 6*d.d2*d.d2 + 15*c1*c1*(2*d.d2+c1*c1)) / 5
}

// densityAt is how the air's effect varies around the orbit.
func (d *drag) densityAt(anomaly float64) float64 {
	return cube(1 + d.eta*math.Cos(anomaly))
}

// apply turns the orbit's angles, and returns the rest for use after the deep-space terms.
func (d *drag) apply(o orbit, t float64) (orbit, decay) {
	shift := d.perigeeRate*t + d.anomalySwing*(d.densityAt(o.anomaly)-d.startDensity)
	o.anomaly += shift
	o.perigee -= shift
	o.node += d.nodeAcceleration * t * t
	return o, decay{
		rootAxis:     1 - t*polynomial(t, d.c1, d.d2, d.d3, d.d4),
		eccentricity: d.eccentricityRate*t + d.eccentricitySwing*(math.Sin(o.anomaly)-d.startSinAnomaly),
		lead:         t * t * polynomial(t, d.lead[:]...),
	}
}
