//go:build !purego

package dsp

// accelerated is always true, since every arm64 processor has NEON.
const accelerated = true

// block is the floats that the kernels take at once. The twins do the tails. Go fuses their
// multiplies and adds on arm64, so they round as the assembly does.
const block = 16

func dot(x, taps []float32) float32 {
	whole := len(taps) - len(taps)%block
	sum := dotGo(x[whole:], taps[whole:])
	if whole > 0 {
		sum += dotNEON(x, taps[:whole])
	}
	return sum
}

func correlate(dst, x, taps []float32, spacing int) {
	whole := len(dst) - len(dst)%block
	if whole > 0 {
		correlateNEON(dst[:whole], x, taps, spacing)
	}
	correlateGo(dst[whole:], x[whole:], taps, spacing)
}

func polyphase(dst, x []float32, p *phases, phase uint64) {
	polyphaseNEON(dst, x, p.rows, p.rowSize, p.width, p.stride(), phase, p.step%p.limit, p.limit)
}

func radix4(dst, x, twiddles []complex64, run int) {
	switch {
	case len(x) < block:
		radix4Go(dst, x, twiddles, run)
	case run == 1:
		firstPassNEON(dst, x, twiddles)
	default:
		radix4NEON(dst, x, twiddles, run, len(twiddles)/3)
	}
}

//go:noescape
func dotNEON(x, taps []float32) float32

//go:noescape
func correlateNEON(dst, x, taps []float32, spacing int)

//go:noescape
func polyphaseNEON(dst, x, rows []float32, rowSize, width, stride int, phase, step, limit uint64)

//go:noescape
func firstPassNEON(dst, x, twiddles []complex64)

//go:noescape
func radix4NEON(dst, x, twiddles []complex64, run, groups int)
