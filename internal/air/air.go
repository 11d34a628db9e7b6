// Package air models the path between two radios: carrier offset and drift, the far end's clock
// error, fading and noise. The same seed gives the same path. Use a Path from one goroutine.
package air

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"groundlink/internal/dsp"
)

// Conditions describe a path. The zero value changes nothing.
type Conditions struct {
	Offset   float64 // of the carrier at the start, Hz
	Drift    float64 // of the carrier, Hz/s
	ClockPPM float64 // how fast the far end's symbol clock runs
	// Fading is the Rician factor as a power ratio, with a spread of 20 Hz; 0 means no fading.
	Fading float64
	// Noise is the noise power per complex sample; see NoisePower.
	Noise float64
}

// NoisePower returns the noise per sample that puts a signal of unit power at an Es/N0 in dB.
func NoisePower(esn0, baud, rate float64) float64 { return rate / baud / math.Pow(10, esn0/10) }

const (
	fadingSpread = 20 // Hz
	fadingRays   = 16
	// steadyTime is how long, in seconds, carrier frequency and fading are held constant.
	steadyTime = 0.0005
)

// Path applies Conditions to one IQ stream.
type Path struct {
	Conditions
	rate    float64
	rng     *rand.Rand
	clock   *dsp.Resampler[complex64]
	mixer   dsp.Mixer
	rays    [fadingRays]struct{ frequency, phase float64 }
	gain    complex64
	elapsed int64
}

// New returns a path for a stream of the given rate.
func New(conditions Conditions, rate float64, seed uint64) *Path {
	p := &Path{Conditions: conditions, rate: rate, rng: rand.New(rand.NewPCG(seed, 0x616972))}
	if conditions.ClockPPM != 0 {
		p.clock = dsp.NewResampler(rate, rate/(1+conditions.ClockPPM*1e-6), 0.8*rate)
	}
	for i := range p.rays {
		p.rays[i].frequency = fadingSpread * math.Cos(2*math.Pi*p.rng.Float64())
		p.rays[i].phase = p.rng.Float64()
	}
	return p
}

// Append appends what the receiver gets while x is sent. Silence is sent as zeros.
func (p *Path) Append(dst, x []complex64) []complex64 {
	start := len(dst)
	if p.clock != nil {
		dst = p.clock.Append(dst, x)
	} else {
		dst = append(dst, x...)
	}
	steady := max(1, int64(steadyTime*p.rate))
	for rest := dst[start:]; len(rest) > 0; {
		if p.elapsed%steady == 0 {
			p.advance(float64(p.elapsed) / p.rate)
		}
		piece := rest[:min(int64(len(rest)), steady-p.elapsed%steady)]
		p.mixer.Append(piece[:0], piece)
		if p.Fading > 0 {
			for i, v := range piece {
				piece[i] = dsp.Mul(v, p.gain)
			}
		}
		p.elapsed, rest = p.elapsed+int64(len(piece)), rest[len(piece):]
	}
	AddNoise(dst[start:], p.Noise, p.rng)
	return dst
}

func (p *Path) advance(seconds float64) {
	p.mixer.Frequency = (p.Offset + p.Drift*seconds) / p.rate
	if p.Fading > 0 {
		var scattered complex128
		for _, ray := range p.rays {
			scattered += cmplx.Rect(1/math.Sqrt(fadingRays), 2*math.Pi*(ray.frequency*seconds+ray.phase))
		}
		p.gain = complex64((complex(math.Sqrt(p.Fading), 0) + scattered) / complex(math.Sqrt(p.Fading+1), 0))
	}
}
