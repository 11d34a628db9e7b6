package sgp4

import (
	"math"
	"sync/atomic"
)

const (
	spinPerMinute  = 4.37526908801129966e-3
	integratorStep = 720
)

// resonance follows an orbit that passes over the same ground each day, so that the Earth's lumps
// push it the same way each time. It integrates the mean motion and the resonant angle
//
//	anomaly + perigeeTurns × perigee + orbitsPerDay × (node - sidereal angle).
type resonance struct {
	orbitsPerDay, perigeeTurns float64
	harmonics                  []harmonic
	startSidereal              float64
	startPerigee, perigeeRate  float64
	angleRateBeyondMotion      float64
	start                      milestone

	// recent saves integrating from the epoch each time. Every answer passes through the same
	// milestones, so it changes no result.
	recent atomic.Pointer[milestone]
}

// harmonic accelerates the mean motion by amplitude × sin(perigees × ω + angles × λ - phase).
type harmonic struct {
	amplitude        float64
	perigees, angles float64
	phase            float64
}

// milestone is the integrator's state after a whole number of steps, negative before the epoch.
type milestone struct {
	steps         int
	angle, motion float64
}

// newResonance returns nil for an orbit that is not resonant.
func newResonance(o orbit, sidereal float64, oblateness, sunAndMoon angles) *resonance {
	r := &resonance{startSidereal: sidereal, startPerigee: o.perigee, perigeeRate: oblateness.perigee}
	switch {
	case 0.0034906585 < o.motion && o.motion < 0.0052359877: // periods of 20 to 30 hours
		r.orbitsPerDay, r.perigeeTurns, r.harmonics = 1, 1, dailyHarmonics(o)
	case 8.26e-3 <= o.motion && o.motion <= 9.24e-3 && o.eccentricity >= 0.5: // about 12 hours
		r.orbitsPerDay, r.harmonics = 2, twiceDailyHarmonics(o)
	default:
		return nil
	}
	r.start = milestone{angle: math.Mod(r.angleOf(o.angles, sidereal), turn), motion: o.motion}
	r.angleRateBeyondMotion = r.angleOf(oblateness, spinPerMinute) + r.angleOf(sunAndMoon, 0) - o.motion
	r.recent.Store(&r.start)
	return r
}

func (r *resonance) angleOf(a angles, sidereal float64) float64 {
	return a.anomaly + r.perigeeTurns*a.perigee + r.orbitsPerDay*(a.node-sidereal)
}

// apply replaces the orbit's mean motion and mean anomaly with the integrated ones.
func (r *resonance) apply(o orbit, t float64) orbit {
	last := r.reach(int(t / integratorStep))
	angle, motion := r.advance(last, t-float64(last.steps)*integratorStep)
	o.anomaly += angle - r.angleOf(o.angles, r.startSidereal+spinPerMinute*t)
	o.motion, o.axis = motion, axisOf(motion)
	return o
}

// reach integrates outwards from the epoch.
func (r *resonance) reach(steps int) milestone {
	const trail = 2 // recent stays this far behind, since searches step back a little
	way := 1
	if steps < 0 {
		way = -1
	}
	at := *r.recent.Load()
	if at.steps*way < 0 || at.steps*way > steps*way {
		at = r.start
	}
	for at.steps != steps {
		at.angle, at.motion = r.advance(at, float64(way)*integratorStep)
		at.steps += way
		if at.steps == steps-trail*way {
			r.recent.Store(new(at))
		}
	}
	return at
}

// advance takes one second-order step.
func (r *resonance) advance(from milestone, dt float64) (angle, motion float64) {
	perigee := r.startPerigee + r.perigeeRate*float64(from.steps)*integratorStep
	var acceleration, perAngle float64
	for _, h := range r.harmonics {
		sin, cos := math.Sincos(h.perigees*perigee + h.angles*from.angle - h.phase)
		acceleration += h.amplitude * sin
		perAngle += h.amplitude * h.angles * cos
	}
	angleRate := from.motion + r.angleRateBeyondMotion
	return polynomial(dt, from.angle, angleRate, acceleration/2),
		polynomial(dt, from.motion, acceleration, perAngle*angleRate/2)
}
