package dsp

import "math"

// Resampler changes a stream's rate by any ratio. It has no delay: output k stands for the
// moment of input k * from / to.
type Resampler[T float32 | complex64] struct {
	dot    func([]T, []float32) T
	phases [][]float32
	step   float64
	held   []T
	next   float64 // where the next output's window starts in held
}

// NewResampler resamples IQ, and keeps bandwidth (edge to edge, in the unit of the rates) flat
// and free of aliases and images.
func NewResampler(from, to, bandwidth float64) *Resampler[complex64] {
	return newResampler(DotComplex, from, to, bandwidth)
}

// NewRealResampler resamples audio. bandwidth is twice the highest frequency to keep.
func NewRealResampler(from, to, bandwidth float64) *Resampler[float32] {
	return newResampler(Dot, from, to, bandwidth)
}

func newResampler[T float32 | complex64](dot func([]T, []float32) T, from, to, bandwidth float64) *Resampler[T] {
	lower := min(from, to)
	transition := max(lower-bandwidth, lower/10) / from
	half := int(math.Ceil(2.2 / transition))
	r := &Resampler[T]{dot: dot, step: from / to, held: make([]T, half-1)}
	r.phases = make([][]float32, max(4, int(512*lower/from))+1)
	for p := range r.phases {
		r.phases[p] = make([]float32, 2*half)
		for i := range r.phases[p] {
			t := float64(i-half+1) - float64(p)/float64(len(r.phases)-1)
			angle := math.Pi * t / float64(half)
			window := 0.42 + 0.5*math.Cos(angle) + 0.08*math.Cos(2*angle)
			r.phases[p][i] = float32(lower / from * Sinc(t*lower/from) * window)
		}
	}
	return r
}

// Append appends the output that x completes.
func (r *Resampler[T]) Append(dst, x []T) []T {
	r.held = append(r.held, x...)
	for ; int(r.next)+len(r.phases[0]) <= len(r.held); r.next += r.step {
		at := int(r.next)
		dst = append(dst, r.dot(r.held[at:], r.phases[int((r.next-float64(at))*float64(len(r.phases)-1)+0.5)]))
	}
	used := min(int(r.next), len(r.held))
	r.held, r.next = r.held[:copy(r.held, r.held[used:])], r.next-float64(used)
	return dst
}

// Flush appends the output that is still held, as if silence followed. It ends the stream.
func (r *Resampler[T]) Flush(dst []T) []T {
	return r.Append(dst, make([]T, len(r.phases[0])/2))
}
