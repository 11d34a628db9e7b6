package dsp

import (
	"slices"
	"unsafe"
)

// Sample is audio or IQ.
type Sample interface{ float32 | complex64 }

// width returns the floats in one sample.
func width[T Sample]() int {
	var sample T
	return int(unsafe.Sizeof(sample)) / 4
}

func floats[T Sample](x []T) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(x))), width[T]()*len(x))
}

// extend makes room for count more items, and returns the longer slice and its new part.
func extend[T any](dst []T, count int) (all, added []T) {
	all = slices.Grow(dst, count)[:len(dst)+count]
	return all, all[len(dst):]
}

// Correlate sets dst[i] to the sum over k of x[i + k*spacing] * taps[k]. x must reach that far.
// It is several times quicker than a Dot for each output.
func Correlate[T Sample](dst, x []T, taps []float32, spacing int) {
	if len(dst) == 0 || len(taps) == 0 {
		clear(dst)
		return
	}
	_ = x[len(dst)-1+(len(taps)-1)*spacing]
	correlate(floats(dst), floats(x), taps, spacing*width[T]())
}

// FIR filters a stream with real taps, one output for each input. Symmetric taps delay it by
// (len(taps) - 1) / 2 samples. To decimate as well, use a [Resampler].
type FIR[T Sample] struct {
	reversed []float32
	held     []T
}

// NewFIR returns a filter that starts from silence.
func NewFIR[T Sample](taps []float32) *FIR[T] {
	f := &FIR[T]{reversed: slices.Clone(taps), held: make([]T, len(taps)-1)}
	slices.Reverse(f.reversed)
	return f
}

// Append appends the filtered samples. dst may be x[:0].
func (f *FIR[T]) Append(dst, x []T) []T {
	f.held = append(f.held, x...)
	dst, out := extend(dst, len(x))
	Correlate(out, f.held, f.reversed, 1)
	f.held = f.held[:copy(f.held, f.held[len(x):])]
	return dst
}

// Reset forgets the stream so far.
func (f *FIR[T]) Reset() { clear(f.held) }
