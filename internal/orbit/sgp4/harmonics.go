package sgp4

import "math"

// The strengths of the Earth's tesseral harmonics, by degree and order. Each resonant term is one
// of these times a function F of the inclination and a function G of the eccentricity, which carry
// Kaula's indices.
const (
	q22 = 1.7891679e-6
	q31 = 2.1460748e-6
	q32 = 3.7393792e-7
	q33 = 2.2123015e-7
	q44 = 7.3636953e-9
	q52 = 1.1428639e-7
	q54 = 2.1765803e-9
)

// reachOfDegree is how strongly a harmonic of some degree acts at the orbit's height.
func reachOfDegree(o orbit, degree float64) float64 {
	return 3 * o.motion * o.motion / math.Pow(o.axis, degree)
}

func dailyHarmonics(o orbit) []harmonic {
	const longitude31, longitude22, longitude33 = 0.13130908, 2.8843198, 0.37448087
	sin, cos := math.Sincos(o.inclination)
	f220 := 0.75 * square(1+cos)
	f311 := 0.9375*sin*sin*(1+3*cos) - 0.75*(1+cos)
	f330 := 1.875 * cube(1+cos)

	e2 := o.eccentricity * o.eccentricity
	g200 := polynomial(e2, 1, -2.5, 0.8125)
	g310 := polynomial(e2, 1, 2)
	g300 := polynomial(e2, 1, -6, 6.60937)

	second, third := reachOfDegree(o, 2), reachOfDegree(o, 3)
	return []harmonic{
		{third * q31 * f311 * g310, 0, 1, longitude31},
		{2 * second * q22 * f220 * g200, 0, 2, 2 * longitude22},
		{3 * third * q33 * f330 * g300, 0, 3, 3 * longitude33},
	}
}

func twiceDailyHarmonics(o orbit) []harmonic {
	const phase22, phase32, phase44, phase52, phase54 = 5.7686396, 0.95240898, 1.8014998, 1.0508330, 4.4108898
	sin, cos := math.Sincos(o.inclination)
	sin2 := sin * sin
	f220 := 0.75 * square(1+cos)
	f221 := 1.5 * sin2
	f321 := 1.875 * sin * polynomial(cos, 1, -2, -3)
	f322 := -1.875 * sin * polynomial(cos, 1, 2, -3)
	f441 := 35 * sin2 * f220
	f442 := 39.375 * sin2 * sin2
	f522 := 9.84375 * sin * (sin2*polynomial(cos, 1, -2, -5) + 0.33333333*polynomial(cos, -2, 4, 6))
	f523 := sin * (4.92187512*sin2*polynomial(cos, -2, -4, 10) + 6.56250012*polynomial(cos, 1, 2, -3))
	f542 := 29.53125 * sin * polynomial(cos, 2, -8, -12, 8, 10)
	f543 := 29.53125 * sin * polynomial(cos, -2, -8, 12, 8, -10)

	e := o.eccentricity
	second, third, fourth, fifth := reachOfDegree(o, 2), reachOfDegree(o, 3), reachOfDegree(o, 4), reachOfDegree(o, 5)
	return []harmonic{
		{second * q22 * f220 * (-0.306 - 0.440*(e-0.64)), 2, 1, phase22},
		{second * q22 * f221 * g211.at(e), 0, 1, phase22},
		{third * q32 * f321 * g310.at(e), 1, 1, phase32},
		{third * q32 * f322 * g322.at(e), -1, 1, phase32},
		{2 * fourth * q44 * f441 * g410.at(e), 2, 2, phase44},
		{2 * fourth * q44 * f442 * g422.at(e), 0, 2, phase44},
		{fifth * q52 * f522 * g520.at(e), 1, 1, phase52},
		{fifth * q52 * f523 * g532.at(e), -1, 1, phase52},
		{2 * fifth * q54 * f542 * g521.at(e), 1, 2, phase54},
		{2 * fifth * q54 * f543 * g533.at(e), -1, 2, phase54},
	}
}

// fit is a function of the eccentricity, as cubics that each hold up to and including a limit.
type fit []struct {
	upTo  float64
	cubic [4]float64
}

func (f fit) at(eccentricity float64) float64 {
	for len(f) > 1 && eccentricity > f[0].upTo {
		f = f[1:]
	}
	return polynomial(eccentricity, f[0].cubic[:]...)
}

var (
	below07 = math.Nextafter(0.7, 0)

	g211 = fit{{0.65, [4]float64{3.616, -13.2470, 16.2900}}, {1, [4]float64{-72.099, 331.819, -508.738, 266.724}}}
	g310 = fit{{0.65, [4]float64{-19.302, 117.3900, -228.4190, 156.5910}}, {1, [4]float64{-346.844, 1582.851, -2415.925, 1246.113}}}
	g322 = fit{{0.65, [4]float64{-18.9068, 109.7927, -214.6334, 146.5816}}, {1, [4]float64{-342.585, 1554.908, -2366.899, 1215.972}}}
	g410 = fit{{0.65, [4]float64{-41.122, 242.6940, -471.0940, 313.9530}}, {1, [4]float64{-1052.797, 4758.686, -7193.992, 3651.957}}}
	g422 = fit{{0.65, [4]float64{-146.407, 841.8800, -1629.014, 1083.4350}}, {1, [4]float64{-3581.690, 16178.110, -24462.770, 12422.520}}}
	g520 = fit{
		{0.65, [4]float64{-532.114, 3017.977, -5740.032, 3708.2760}},
		{0.715, [4]float64{1464.74, -4664.75, 3763.64}},
		{1, [4]float64{-5149.66, 29936.92, -54087.36, 31324.56}},
	}
	g521 = fit{{below07, [4]float64{-822.71072, 4568.6173, -8491.4146, 5337.524}}, {1, [4]float64{-51752.104, 218913.95, -309468.16, 146349.42}}}
	g532 = fit{{below07, [4]float64{-853.66600, 4690.2500, -8624.7700, 5341.4}}, {1, [4]float64{-40023.880, 170470.89, -242699.48, 115605.82}}}
	g533 = fit{{below07, [4]float64{-919.22770, 4988.6100, -9064.7700, 5542.21}}, {1, [4]float64{-37995.780, 161616.52, -229838.20, 109377.94}}}
)
