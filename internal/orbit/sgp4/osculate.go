package sgp4

import "math"

// polar is a satellite's place and motion in the plane of its orbit.
type polar struct {
	radius            float64
	latitudeArgument  float64 // from the ascending node
	outward, onward   float64 // speeds, in units of ke
	node, inclination float64
}

// osculate adds the periodic effects of the Earth's shape to a mean orbit.
func osculate(o orbit) (State, error) {
	sinI, cosI := math.Sincos(o.inclination)
	ex, ey, meanArgument := longPeriodics(o, sinI, cosI)
	beta2 := 1 - ex*ex - ey*ey
	if !(beta2 > 0) {
		return State{}, ErrSemiLatusRectum
	}
	p := onEllipse(o, ex, ey, meanArgument)
	p.addShortPeriodics(o, beta2, sinI, cosI)
	if !(p.radius >= 1) {
		return State{}, ErrUnderground
	}
	return p.state(), nil
}

// longPeriodics applies J3. It returns the eccentricity vector, with x towards the node, and the
// mean angle from the node.
func longPeriodics(o orbit, sinI, cosI float64) (ex, ey, meanArgument float64) {
	const leastDivisor = 1.5e-12 // at an inclination of 180 degrees
	pear := -0.5 * j3 / j2 * sinI / (o.axis * (1 - o.eccentricity*o.eccentricity))
	sinW, cosW := math.Sincos(o.perigee)
	ex, ey = o.eccentricity*cosW, o.eccentricity*sinW+pear
	shift := pear / 2 * ex * (3 + 5*cosI) / max(1+cosI, leastDivisor)
	return ex, ey, o.anomaly + o.perigee + shift
}

// solveKepler returns the sine and cosine of the eccentric anomaly plus the argument of perigee.
func solveKepler(ex, ey, meanArgument float64) (sin, cos float64) {
	const (
		mostSteps   = 10
		longestStep = 0.95 // keeps Newton's method from overshooting on a very long ellipse
		closeEnough = 1e-12
	)
	meanArgument -= turn * math.Round(meanArgument/turn)
	angle := meanArgument
	for range mostSteps {
		sin, cos = math.Sincos(angle)
		step := (meanArgument - angle + ex*sin - ey*cos) / (1 - ex*cos - ey*sin)
		if math.Abs(step) < closeEnough {
			break
		}
		angle += min(max(step, -longestStep), longestStep)
	}
	return sin, cos
}

// onEllipse places the satellite on its two-body orbit.
func onEllipse(o orbit, ex, ey, meanArgument float64) polar {
	sin, cos := solveKepler(ex, ey, meanArgument)
	eCosE, eSinE := ex*cos+ey*sin, ex*sin-ey*cos
	beta := math.Sqrt(1 - ex*ex - ey*ey)
	radius := o.axis * (1 - eCosE)
	speedScale := math.Sqrt(o.axis) / radius
	bend := eSinE / (1 + beta)
	return polar{
		radius:           radius,
		latitudeArgument: math.Atan2(sin-ey-ex*bend, cos-ex+ey*bend),
		outward:          speedScale * eSinE,
		onward:           speedScale * beta,
		node:             o.node,
		inclination:      o.inclination,
	}
}

// addShortPeriodics applies J2's ripple, which repeats twice in each orbit.
func (p *polar) addShortPeriodics(o orbit, beta2, sinI, cosI float64) {
	semiLatusRectum := o.axis * beta2
	overP := 0.5 * j2 / semiLatusRectum
	overP2 := overP / semiLatusRectum
	sin2U, cos2U := math.Sincos(2 * p.latitudeArgument)
	sinI2, legendre := sinI*sinI, 3*cosI*cosI-1

	p.radius = p.radius*(1-1.5*overP2*math.Sqrt(beta2)*legendre) + 0.5*overP*sinI2*cos2U
	p.latitudeArgument -= 0.25 * overP2 * (7*cosI*cosI - 1) * sin2U
	p.node += 1.5 * overP2 * cosI * sin2U
	p.inclination += 1.5 * overP2 * cosI * sinI * cos2U
	p.outward -= o.motion / ke * overP * sinI2 * sin2U
	p.onward += o.motion / ke * overP * (sinI2*cos2U + 1.5*legendre)
}

func (p *polar) state() State {
	sinU, cosU := math.Sincos(p.latitudeArgument)
	sinNode, cosNode := math.Sincos(p.node)
	sinI, cosI := math.Sincos(p.inclination)
	toNode := Vector{cosNode, sinNode, 0}
	toApex := Vector{-sinNode * cosI, cosNode * cosI, sinI}
	kmPerSecond := earthRadiusKm * ke / 60

	var s State
	for i := range toNode {
		out := toNode[i]*cosU + toApex[i]*sinU
		ahead := toApex[i]*cosU - toNode[i]*sinU
		s.Position[i] = p.radius * out * earthRadiusKm
		s.Velocity[i] = (p.outward*out + p.onward*ahead) * kmPerSecond
	}
	return s
}
