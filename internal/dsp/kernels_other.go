package dsp

func dot(x, taps []float32) float32                      { return dotGo(x, taps) }
func dotComplex(x []complex64, taps []float32) complex64 { return dotComplexGo(x, taps) }
func dotConj(x, pattern []complex64) complex64           { return dotConjGo(x, pattern) }
func correlate(dst, x, taps []float32, spacing int)      { correlateGo(dst, x, taps, spacing) }
func multiply(dst, a, b []complex64)                     { multiplyGo(dst, a, b) }
func multiplyConj(dst, a, b []complex64)                 { multiplyConjGo(dst, a, b) }
func powers(dst []float32, x []complex64)                { powersGo(dst, x) }
func angles(dst []float32, x []complex64)                { anglesGo(dst, x) }
func addScaled(dst, x []float32, gain float32)           { addScaledGo(dst, x, gain) }
func firstPass(dst, x, twiddles []complex64)             { radix4Go(dst, x, twiddles, 1) }
func radix4(dst, x, twiddles []complex64, run int)       { radix4Go(dst, x, twiddles, run) }
func radix2(dst, x []complex64)                          { radix2Go(dst, x) }
func scale(x []float32, gain float32)                    { scaleGo(x, gain) }
