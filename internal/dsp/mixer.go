package dsp

import (
	"math"
	"math/cmplx"
)

// Mixer shifts a stream in frequency. The phase stays continuous when Frequency changes.
type Mixer struct {
	Frequency float64
	turns     float64
}

// Append appends the shifted samples. dst may be x[:0].
func (m *Mixer) Append(dst, x []complex64) []complex64 {
	phase, step := cmplx.Rect(1, 2*math.Pi*m.turns), cmplx.Rect(1, 2*math.Pi*m.Frequency)
	for _, v := range x {
		dst = append(dst, Mul(v, complex64(phase)))
		phase *= step
	}
	m.turns = math.Mod(m.turns+m.Frequency*float64(len(x)), 1)
	return dst
}
