// Package sgp4 turns mean orbital elements into a position and a velocity.
//
// It follows the equations of Spacetrack Report 3 (Hoots and Roehrich, 1980) with the corrections
// of Vallado, Crawford, Hujsak and Kelso, "Revisiting Spacetrack Report #3" (2006): WGS-72
// constants, and the deep-space terms of SDP4 for periods of 225 minutes and more. Short names
// such as C1 and eta are the report's symbols.
//
// Inside the package, lengths are Earth radii, times are minutes from the epoch, and angles are
// radians. A Model is safe for concurrent use, and no answer depends on an earlier question.
package sgp4

import (
	"errors"
	"fmt"
	"math"
	"time"

	"groundlink/internal/orbit/elements"
)

// WGS-72, to which published elements are fitted.
const (
	earthRadiusKm = 6378.135
	earthGM       = 398600.8 // km³/s²
	j2            = 0.001082616
	j3            = -0.00000253881
	j4            = -0.00000165597
)

const (
	turn             = 2 * math.Pi
	degree           = math.Pi / 180
	minutesPerDay    = 24 * 60
	deepSpacePeriod  = 225
	furthestForecast = 100 * 365.25 * minutesPerDay
)

// ke is the square root of the Earth's GM.
var ke = 60 / math.Sqrt(earthRadiusKm*earthRadiusKm*earthRadiusKm/earthGM)

// The ways in which the theory stops giving answers. All that drag can cause wrap ErrDecayed.
var (
	ErrDecayed          = errors.New("decayed")
	ErrUnderground      = fmt.Errorf("%w: the orbit runs into the Earth", ErrDecayed)
	ErrMeanEccentricity = fmt.Errorf("%w: drag has taken the eccentricity out of range", ErrDecayed)
	ErrSemiLatusRectum  = fmt.Errorf("%w: the orbit has collapsed", ErrDecayed)

	ErrMeanMotion            = errors.New("the mean motion is not positive")
	ErrPerturbedEccentricity = errors.New("the Sun and Moon take the eccentricity out of range")
	ErrTooFar                = errors.New("the time is over a century from the elements' epoch")
)

// Vector is x, y and z.
type Vector [3]float64

// State is in the TEME frame: true equator, mean equinox of date.
type State struct {
	Position Vector // km
	Velocity Vector // km/s
}

// Model is the theory, prepared for one set of elements.
type Model struct {
	epoch time.Time
	start orbit
	drift angles // per minute, from the Earth's oblateness
	drag  drag
	deep  *deepSpace // nil near the Earth
}

// angles are the elements that turn steadily.
type angles struct {
	node, perigee, anomaly float64
}

// orbit is a set of mean elements at one moment.
type orbit struct {
	angles
	inclination, eccentricity float64
	motion, axis              float64
}

// New prepares the theory. Elements that describe no orbit show as errors from At.
func New(set elements.Set) *Model {
	start := orbit{
		angles:       angles{node: set.Node * degree, perigee: set.Perigee * degree, anomaly: set.MeanAnomaly * degree},
		inclination:  set.Inclination * degree,
		eccentricity: set.Eccentricity,
	}
	start.motion = brouwerMotion(set.MeanMotion*turn/minutesPerDay, start)
	start.axis = axisOf(start.motion)

	isDeep := turn/start.motion >= deepSpacePeriod
	m := &Model{epoch: set.Epoch, start: start, drift: oblatenessDrift(start), drag: newDrag(start, set.BStar, isDeep)}
	if isDeep {
		m.deep = newDeepSpace(set.Epoch, start, m.drift)
	}
	return m
}

// At returns the satellite's state at a moment.
func (m *Model) At(moment time.Time) (State, error) {
	t := moment.Sub(m.epoch).Minutes()
	if math.Abs(t) > furthestForecast {
		return State{}, ErrTooFar
	}
	o, err := m.meanOrbit(t)
	if err != nil {
		return State{}, err
	}
	if m.deep != nil {
		o = m.deep.addPeriodics(o, t)
		if !(0 <= o.eccentricity && o.eccentricity <= 1) {
			return State{}, ErrPerturbedEccentricity
		}
	}
	return osculate(o)
}

// meanOrbit applies the effects that build up with time.
func (m *Model) meanOrbit(t float64) (orbit, error) {
	const (
		leastEccentricity    = 1e-6
		eccentricityOvershot = -0.001
	)
	o := m.start
	o.node += m.drift.node * t
	o.perigee += m.drift.perigee * t
	o.anomaly += m.drift.anomaly * t
	o, decay := m.drag.apply(o, t)
	if m.deep != nil {
		o = m.deep.addSecular(o, t)
	}
	if !(o.motion > 0) {
		return o, ErrMeanMotion
	}
	o.eccentricity -= decay.eccentricity
	if !(eccentricityOvershot <= o.eccentricity && o.eccentricity < 1) {
		return o, ErrMeanEccentricity
	}
	// The theory squares this factor, so past zero it would raise a fallen satellite again.
	if decay.rootAxis <= 0 {
		return o, ErrUnderground
	}
	o.eccentricity = max(o.eccentricity, leastEccentricity)
	o.axis *= decay.rootAxis * decay.rootAxis
	o.motion = ke / (o.axis * math.Sqrt(o.axis))
	o.anomaly += m.start.motion * decay.lead
	o.node = math.Mod(o.node, turn)
	return o, nil
}

// axisOf is Kepler's third law.
func axisOf(motion float64) float64 {
	return math.Pow(ke/motion, 2.0/3)
}

// brouwerMotion converts the published mean motion, which is Kozai's, to the theory's own.
func brouwerMotion(kozai float64, o orbit) float64 {
	cosI := math.Cos(o.inclination)
	oblateness := 0.75 * j2 * (3*cosI*cosI - 1) / math.Pow(1-o.eccentricity*o.eccentricity, 1.5)
	a1 := axisOf(kozai)
	delta1 := oblateness / (a1 * a1)
	a0 := a1 * polynomial(delta1, 1, -1.0/3, -1, -134.0/81)
	return kozai / (1 + oblateness/(a0*a0))
}

// oblatenessDrift gives the secular rates from J2, J2 squared and J4.
func oblatenessDrift(o orbit) angles {
	cosI := math.Cos(o.inclination)
	cos2 := cosI * cosI
	beta2 := 1 - o.eccentricity*o.eccentricity
	p2 := square(o.axis * beta2)
	first := 1.5 * j2 * o.motion / p2
	second := 0.5 * first * j2 / p2
	fourth := -15.0 / 32 * j4 * o.motion / (p2 * p2)
	return angles{
		anomaly: o.motion + math.Sqrt(beta2)*(first/2*(3*cos2-1)+second/16*polynomial(cos2, 13, -78, 137)),
		perigee: first/2*(5*cos2-1) + second/16*polynomial(cos2, 7, -114, 395) + fourth*polynomial(cos2, 3, -36, 49),
		node:    cosI * (-first + second/2*(4-19*cos2) + 2*fourth*(3-7*cos2)),
	}
}

// SiderealAngle is Greenwich mean sidereal time (IAU 1982) in radians: the turn from TEME to the
// Earth's own frame. UTC stands in for UT1, from which it differs by under a second.
func SiderealAngle(moment time.Time) float64 {
	const daysPerCentury, secondsPerDay = 36525, 86400
	days := daysSinceJ2000(moment)
	seconds := polynomial(days/daysPerCentury, 67310.54841, 8640184.812866, 0.093104, -6.2e-6)
	turns := days + seconds/secondsPerDay
	return turn * (turns - math.Floor(turns))
}

// EarthSpin is the rate of SiderealAngle, in radians per second.
const EarthSpin = 7.29211514668855e-5

func daysSinceJ2000(moment time.Time) float64 {
	const j2000 = 946728000 // noon on 1 January 2000, in Unix time
	return (float64(moment.Unix()-j2000) + float64(moment.Nanosecond())/1e9) / (24 * 60 * 60)
}

// polynomial takes its coefficients from the constant term upwards.
func polynomial(x float64, coefficients ...float64) float64 {
	sum := 0.0
	for i := len(coefficients) - 1; i >= 0; i-- {
		sum = sum*x + coefficients[i]
	}
	return sum
}

func square(x float64) float64 { return x * x }

func cube(x float64) float64 { return x * x * x }
