package dsp

import "math"

// SoftSign returns the expected value of a sign of which a log-likelihood ratio is known:
// tanh(ratio / 2), to within 0.03.
func SoftSign(ratio float32) float32 {
	const sure = 6
	switch {
	case ratio >= sure:
		return 1
	case ratio <= -sure:
		return -1
	}
	return ratio * (108 + ratio*ratio) / (216 + 18*ratio*ratio)
}

// SoftProduct returns the log-likelihood ratio of the product of two signs, as that of the less
// sure one. It undoes differential coding.
func SoftProduct(a, b float32) float32 {
	const signBit = 1 << 31
	x, y := math.Float32bits(a), math.Float32bits(b)
	return math.Float32frombits(min(x&^signBit, y&^signBit) | (x^y)&signBit)
}
