//go:build !purego

package dsp

import "golang.org/x/sys/cpu"

// accelerated tells whether the assembly is in use.
var accelerated = cpu.X86.HasAVX2 && cpu.X86.HasFMA

const (
	lanes = 8 // floats in a vector
	// leastFFT is the smallest transform whose quarters are whole vectors.
	leastFFT = 16
)

func dot(x, taps []float32) float32 {
	if accelerated {
		return dotAVX2(x, taps)
	}
	return dotGo(x, taps)
}

func dotComplex(x []complex64, taps []float32) complex64 {
	if accelerated {
		return dotComplexAVX2(x, taps)
	}
	return dotComplexGo(x, taps)
}

func dotConj(x, pattern []complex64) complex64 {
	if accelerated {
		return dotConjAVX2(x, pattern)
	}
	return dotConjGo(x, pattern)
}

func correlate(dst, x, taps []float32, spacing int) {
	if accelerated {
		correlateAVX2(dst, x, taps, spacing)
	} else {
		correlateGo(dst, x, taps, spacing)
	}
}

func multiply(dst, a, b []complex64) {
	if accelerated {
		multiplyAVX2(dst, a, b)
	} else {
		multiplyGo(dst, a, b)
	}
}

func multiplyConj(dst, a, b []complex64) {
	if accelerated {
		multiplyConjAVX2(dst, a, b)
	} else {
		multiplyConjGo(dst, a, b)
	}
}

func mix(dst, x, turns []complex64, phase complex64) {
	if accelerated {
		mixAVX2(dst, x, turns, phase)
	} else {
		mixGo(dst, x, turns, phase)
	}
}

func powers(dst []float32, x []complex64) {
	if accelerated {
		powersAVX2(dst, x)
	} else {
		powersGo(dst, x)
	}
}

func angles(dst []float32, x []complex64) {
	if accelerated {
		anglesAVX2(dst, x, &arctangent)
	} else {
		anglesGo(dst, x)
	}
}

func addScaled(dst, x []float32, gain float32) {
	if accelerated {
		addScaledAVX2(dst, x, gain)
	} else {
		addScaledGo(dst, x, gain)
	}
}

func scale(x []float32, gain float32) {
	if accelerated {
		scaleAVX2(x, gain)
	} else {
		scaleGo(x, gain)
	}
}

func polyphase(dst, x []float32, p *phases, phase uint64) {
	if accelerated {
		polyphaseAVX2(dst, x, p.rows, p.rowSize, p.width, p.stride(), phase, p.step%p.limit, p.limit)
	} else {
		polyphaseGo(dst, x, p, phase)
	}
}

// wholeVectors returns how many of count floats the kernels with no tail of their own can take.
func wholeVectors(count int) int {
	if accelerated {
		return count - count%lanes
	}
	return 0
}

func fromUint8(dst []float32, data []byte) {
	whole := wholeVectors(len(dst))
	if whole > 0 {
		fromUint8AVX2(dst[:whole], data)
	}
	fromUint8Go(dst[whole:], data[whole:])
}

func fromInt16(dst []float32, data []byte) {
	whole := wholeVectors(len(dst))
	if whole > 0 {
		fromInt16AVX2(dst[:whole], data)
	}
	fromInt16Go(dst[whole:], data[2*whole:])
}

func radix4(dst, x, twiddles []complex64, run int) {
	switch {
	case !accelerated || len(x) < leastFFT:
		radix4Go(dst, x, twiddles, run)
	case run == 1:
		firstPassAVX2(dst, x, twiddles)
	default:
		radix4AVX2(dst, x, twiddles, run, len(twiddles)/3)
	}
}

func radix2(dst, x []complex64) {
	if accelerated && len(x) >= leastFFT {
		radix2AVX2(dst, x)
	} else {
		radix2Go(dst, x)
	}
}
