package dsp

import (
	"math"
	"slices"
)

const (
	resamplerRejection = 80 // dB
	// finestPhases is the most filters per input sample. Taking the nearest of them leaves errors
	// 57 dB below a signal at the band's edge, and none if the ratio is a simple fraction.
	finestPhases = 512
	// phaseBits is the binary places of a position that is counted in phases.
	phaseBits = 32
	// rowMultiple is the floats that the kernels take at once.
	rowMultiple = 16
	// A ratio above steepestRatio is cut by coarseRatio first, as often as it takes, so that no
	// filter is long.
	steepestRatio, coarseRatio = 16, 8
	// resamplerPiece is the most input handled in one step. It bounds buffers and positions.
	resamplerPiece = 4096
)

// Resampler changes a stream's rate by any ratio. It has no delay: output k stands for the
// moment of input k * from / to. Any split of the input gives the same output.
type Resampler[T Sample] struct {
	phases
	held  []T
	phase uint64 // how far the next output is past held[taps/2-1]

	coarse  *Resampler[T] // runs first, unless it is nil
	between []T
}

// phases is a low-pass filter sampled at several offsets from the input's samples.
type phases struct {
	rows    []float32 // one for each offset, with each tap as often as a sample has floats
	rowSize int
	width   int    // floats in a sample
	limit   uint64 // one input sample, in phases with phaseBits places
	step    uint64 // from one output to the next, in the same unit
}

func (p *phases) taps() int { return p.rowSize / p.width }

// stride returns the floats in the whole input samples of one step.
func (p *phases) stride() int { return int(p.step/p.limit) * p.width }

// NewResampler resamples IQ, and keeps bandwidth (edge to edge, in the unit of the rates) flat
// and free of aliases and images, up to nine tenths of the lower rate.
func NewResampler(from, to, bandwidth float64) *Resampler[complex64] {
	return newResampler[complex64](from, to, bandwidth)
}

// NewRealResampler resamples audio. bandwidth is twice the highest frequency to keep.
func NewRealResampler(from, to, bandwidth float64) *Resampler[float32] {
	return newResampler[float32](from, to, bandwidth)
}

func newResampler[T Sample](from, to, bandwidth float64) *Resampler[T] {
	r := &Resampler[T]{}
	for ; from/to > steepestRatio; from /= coarseRatio {
		r.design(from, from/coarseRatio, to)
		r = &Resampler[T]{coarse: r}
	}
	r.design(from, to, bandwidth)
	return r
}

func (r *Resampler[T]) design(from, to, bandwidth float64) {
	lower, window := min(from, to)/from, newKaiser(resamplerRejection)
	r.width = width[T]()
	r.rowSize = 2 * window.halfLength(max(lower-bandwidth/from, lower/10)) * r.width
	r.rowSize += -r.rowSize & (rowMultiple - 1)
	count, half := phaseCount(from/to, int(finestPhases*lower)), r.taps()/2
	r.limit, r.step = uint64(count)<<phaseBits, max(1, uint64(math.Round(from/to*float64(count)*(1<<phaseBits))))
	r.rows = make([]float32, 0, count*r.rowSize)
	for p := range count {
		for i := range 2 * half {
			t := float64(i-half+1) - float64(p)/float64(count)
			tap := float32(lower * Sinc(t*lower) * window.at(t/float64(half)))
			r.rows = append(r.rows, []float32{tap, tap}[:r.width]...)
		}
	}
	// Starting half a phase late turns the kernel's truncation into rounding.
	r.held, r.phase = make([]T, half-1), 1<<(phaseBits-1)
}

// phaseCount returns the denominator of ratio, if that is small, and otherwise enough.
func phaseCount(ratio float64, enough int) int {
	for count := 1; count < enough; count++ {
		if steps := ratio * float64(count); math.Abs(steps-math.Round(steps)) < 1e-12*steps {
			return count
		}
	}
	return enough
}

// Append appends the output that x completes.
func (r *Resampler[T]) Append(dst, x []T) []T {
	for piece := range slices.Chunk(x, resamplerPiece) {
		if r.coarse != nil {
			r.between = r.coarse.Append(r.between[:0], piece)
			piece = r.between
		}
		dst = r.filter(dst, piece)
	}
	return dst
}

func (r *Resampler[T]) filter(dst, x []T) []T {
	r.held = append(r.held, x...)
	windows := len(r.held) - r.taps() + 1
	if windows <= 0 {
		return dst
	}
	count := (uint64(windows)*r.limit - r.phase + r.step - 1) / r.step
	dst, out := extend(dst, int(count))
	polyphase(floats(out), floats(r.held), &r.phases, r.phase)
	// A filter is longer than a step, so this never passes the end of what is held.
	next := r.phase + count*r.step
	r.held, r.phase = r.held[:copy(r.held, r.held[next/r.limit:])], next%r.limit
	return dst
}

// Flush appends the output that is still held, as if silence followed. It ends the stream.
func (r *Resampler[T]) Flush(dst []T) []T {
	if r.coarse != nil {
		dst = r.filter(dst, r.coarse.Flush(nil))
	}
	return r.filter(dst, make([]T, r.taps()/2))
}
