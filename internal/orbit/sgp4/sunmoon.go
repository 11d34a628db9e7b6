package sgp4

import "math"

// The tilt of the ecliptic to the equator.
const sinObliquity, cosObliquity = 0.39785416, 0.91744867

// body is the orbit of the Sun or the Moon around the Earth, referred to the equator.
type body struct {
	strength                   float64
	motion, eccentricity       float64
	startAnomaly               float64
	node, inclination, perigee sinCos
}

type sinCos struct{ sin, cos float64 }

func sinCosOf(angle float64) sinCos {
	sin, cos := math.Sincos(angle)
	return sinCos{sin, cos}
}

// sun and moon take days since noon on 31 December 1899.
func sun(day float64) body {
	return body{
		strength: 2.9864797e-6, motion: 1.19459e-5, eccentricity: 0.01675,
		startAnomaly: math.Mod(6.2565837+0.017201977*day, turn),
		node:         sinCos{0, 1},
		inclination:  sinCos{sinObliquity, cosObliquity},
		perigee:      sinCos{-0.98088458, 0.1945905},
	}
}

func moon(day float64) body {
	const sinTiltToEcliptic = 0.089683511
	eclipticNode := math.Mod(4.5236020-9.2422029e-4*day, turn)
	perigeeLongitude := 5.8351514 + 0.0019443680*day
	crossing := sinCosOf(eclipticNode)

	cosI := 0.91375164 - 0.03568096*crossing.cos
	sinI := math.Sqrt(1 - cosI*cosI)
	sinNode := sinTiltToEcliptic * crossing.sin / sinI
	cosNode := math.Sqrt(1 - sinNode*sinNode)
	equatorToEcliptic := math.Atan2(sinObliquity*crossing.sin/sinI, cosNode*crossing.cos+cosObliquity*sinNode*crossing.sin)
	return body{
		strength: 4.7968065e-7, motion: 1.5835218e-4, eccentricity: 0.05490,
		startAnomaly: math.Mod(4.7199672+0.22997150*day-perigeeLongitude, turn),
		node:         sinCos{sinNode, cosNode},
		inclination:  sinCos{sinI, cosI},
		perigee:      sinCosOf(perigeeLongitude - eclipticNode + equatorToEcliptic),
	}
}

// change is a shift of the elements, in terms that stay finite at zero inclination.
type change struct {
	eccentricity, inclination, anomaly float64
	apse                               float64 // of the perigee, plus cos i times that of the node
	swing                              float64 // of the node, times sin i
}

func (c change) plus(other change, times float64) change {
	return change{
		eccentricity: c.eccentricity + other.eccentricity*times,
		inclination:  c.inclination + other.inclination*times,
		anomaly:      c.anomaly + other.anomaly*times,
		apse:         c.apse + other.apse*times,
		swing:        c.swing + other.swing*times,
	}
}

// pull is one body's effect on one orbit: a steady rate, and amplitudes for three functions of
// the body's true anomaly.
type pull struct {
	body               body
	rate               change
	byF2, byF3, bySinF change
}

// direction is a unit vector in the frame of the satellite's orbit.
type direction struct {
	toNode, toApex    float64 // in the plane, from the node
	toPerigee, beyond float64 // in the plane, from the perigee
	normal            float64
}

// seenFrom gives the direction of the point on the body's orbit at an angle from the body's node.
func (b body) seenFrom(o orbit, angle sinCos) direction {
	node, tilt, perigee := sinCosOf(o.node), sinCosOf(o.inclination), sinCosOf(o.perigee)
	x, y, z := angle.cos, angle.sin*b.inclination.cos, angle.sin*b.inclination.sin
	x, y = rotate(x, y, sinCos{-b.node.sin, b.node.cos})
	x, y = rotate(x, y, node)
	y, z = rotate(y, z, tilt)
	d := direction{toNode: x, toApex: y, normal: z}
	d.toPerigee, d.beyond = rotate(x, y, perigee)
	return d
}

// rotate turns the axes, not the point.
func rotate(x, y float64, by sinCos) (float64, float64) {
	return x*by.cos + y*by.sin, y*by.cos - x*by.sin
}

// tide is the body's effect averaged over the satellite's orbit. It is quadratic in the body's
// direction, and this is its bilinear form, which yields all of the report's Z terms.
func tide(o orbit, strength float64, u, v direction) change {
	e2 := o.eccentricity * o.eccentricity
	beta := math.Sqrt(1 - e2)
	scale := strength / o.motion
	perigee := sinCosOf(o.perigee)

	stretch := 12*u.toPerigee*v.toPerigee - 3*u.beyond*v.beyond
	inPlane := 6*(u.toNode*v.toNode+u.toApex*v.toApex) + (1+e2)*stretch
	tip := -6*u.toNode - e2*(24*u.toPerigee*perigee.cos+6*u.beyond*perigee.sin)
	twist := 6*u.toApex + e2*(24*u.toPerigee*perigee.sin-6*u.beyond*perigee.cos)
	return change{
		eccentricity: -15 * o.eccentricity * scale * beta * u.toPerigee * v.beyond,
		inclination:  -0.5 * scale / beta * tip * v.normal,
		anomaly:      -scale * inPlane,
		apse:         scale * beta * stretch,
		swing:        0.5 * scale / beta * twist * v.normal,
	}
}

func newPull(b body, o orbit) pull {
	// The body's perigee, and the point a quarter of a turn further on.
	p, q := b.seenFrom(o, b.perigee), b.seenFrom(o, sinCos{b.perigee.cos, -b.perigee.sin})
	pp, qq := tide(o, b.strength, p, p), tide(o, b.strength, q, q)
	pq, qp := tide(o, b.strength, p, q), tide(o, b.strength, q, p)

	// The part of the tide that does not depend on where the body is.
	e2, scale := o.eccentricity*o.eccentricity, b.strength/o.motion
	even := change{anomaly: scale * (14 + 6*e2), apse: -6 * scale * math.Sqrt(1-e2)}

	var none change
	return pull{
		body:   b,
		rate:   none.plus(pp, b.motion).plus(qq, b.motion).plus(even, b.motion),
		byF2:   none.plus(pq, 2).plus(qp, 2),
		byF3:   none.plus(qq, 2).plus(pp, -2),
		bySinF: none.plus(even, 3*b.eccentricity),
	}
}

func (p *pull) periodic(t float64) change {
	anomaly := p.body.startAnomaly + p.body.motion*t
	f := sinCosOf(anomaly + 2*p.body.eccentricity*math.Sin(anomaly))
	f2, f3 := 0.5*f.sin*f.sin-0.25, -0.5*f.sin*f.cos
	return change{}.plus(p.byF2, f2).plus(p.byF3, f3).plus(p.bySinF, f.sin)
}
