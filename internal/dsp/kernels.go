package dsp

// Dot returns the sum of x[i] * taps[i]. x is at least as long as taps.
func Dot(x, taps []float32) (sum float32) {
	for i, tap := range taps {
		sum += x[i] * tap
	}
	return sum
}

// DotComplex returns the sum of x[i] * taps[i]. x is at least as long as taps.
func DotComplex(x []complex64, taps []float32) complex64 {
	var re, im float32
	for i, tap := range taps {
		re, im = re+real(x[i])*tap, im+imag(x[i])*tap
	}
	return complex(re, im)
}

// Energy returns the sum of the squared magnitudes.
func Energy(x []complex64) (sum float32) {
	for _, v := range x {
		sum += real(v)*real(v) + imag(v)*imag(v)
	}
	return sum
}

// Mul multiplies in single precision. Go's own operator widens to double, which is slower.
func Mul(a, b complex64) complex64 {
	return complex(real(a)*real(b)-imag(a)*imag(b), real(a)*imag(b)+imag(a)*real(b))
}
