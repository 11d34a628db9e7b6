package sgp4

import (
	"math"
	"time"
)

// deepSpace holds what SDP4 adds for high orbits: the pull of the Sun and the Moon, and resonance
// with the Earth's lumps.
type deepSpace struct {
	pulls     [2]pull
	rates     rates
	resonance *resonance // nil for most orbits
}

// rates are secular changes per minute.
type rates struct {
	angles
	inclination, eccentricity float64
}

func newDeepSpace(epoch time.Time, o orbit, oblateness angles) *deepSpace {
	const (
		daysFrom1900ToJ2000 = 36525
		nearlyEquatorial    = 5.2359877e-2 // 3 degrees, where the node means little
	)
	day := daysSinceJ2000(epoch) + daysFrom1900ToJ2000
	d := &deepSpace{pulls: [2]pull{newPull(sun(day), o), newPull(moon(day), o)}}

	rate := d.pulls[0].rate.plus(d.pulls[1].rate, 1)
	d.rates = rates{inclination: rate.inclination, eccentricity: rate.eccentricity}
	if nearlyEquatorial <= o.inclination && o.inclination <= math.Pi-nearlyEquatorial {
		d.rates.node = rate.swing / math.Sin(o.inclination)
	}
	d.rates.perigee = rate.apse - math.Cos(o.inclination)*d.rates.node
	d.rates.anomaly = rate.anomaly
	d.resonance = newResonance(o, SiderealAngle(epoch), oblateness, d.rates.angles)
	return d
}

func (d *deepSpace) addSecular(o orbit, t float64) orbit {
	o.eccentricity += d.rates.eccentricity * t
	o.inclination += d.rates.inclination * t
	o.node += d.rates.node * t
	o.perigee += d.rates.perigee * t
	o.anomaly += d.rates.anomaly * t
	if d.resonance != nil {
		o = d.resonance.apply(o, t)
	}
	return o
}

func (d *deepSpace) addPeriodics(o orbit, t float64) orbit {
	const lowInclination = 0.2
	by := d.pulls[0].periodic(t).plus(d.pulls[1].periodic(t), 1)
	o.eccentricity += by.eccentricity
	o.inclination += by.inclination
	o.anomaly += by.anomaly
	if o.inclination >= lowInclination {
		nodeShift := by.swing / math.Sin(o.inclination)
		o.node += nodeShift
		o.perigee += by.apse - math.Cos(o.inclination)*nodeShift
	} else {
		o.node, o.perigee = lyddane(o, by)
	}
	if o.inclination < 0 {
		o.inclination, o.node, o.perigee = -o.inclination, o.node+math.Pi, o.perigee-math.Pi
	}
	return o
}

// lyddane moves the orbit's pole in place of its node, and so does not divide by the sine of a
// small inclination.
func lyddane(o orbit, by change) (node, perigee float64) {
	sinI, cosI := math.Sincos(o.inclination)
	node = math.Mod(o.node, turn)
	nodeShift := math.Atan2(by.swing, sinI+by.inclination*cosI)
	return node + nodeShift, o.perigee + by.apse - by.inclination*sinI*node - cosI*nodeShift
}
