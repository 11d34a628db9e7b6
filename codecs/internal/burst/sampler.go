package burst

import (
	"slices"

	"groundlink/internal/dsp"
)

const (
	// HalfSymbolCutoff, in baud, lets two samples a symbol hold all that passes, with noise that is
	// nearly white. It stops a neighbour two baud away.
	HalfSymbolCutoff = 0.92

	transition = 0.6 // baud
	rejection  = 45  // dB
	// samplerPhases is the least number of places in a symbol at which a sample can be read.
	samplerPhases = 80
)

// Sampler filters a stream and reads it between its samples. It is immutable.
type Sampler struct {
	Reach  int // the samples that it needs to each side of a position
	phases [][]float32
}

// NewSampler returns a sampler for a stream with so many samples to a symbol. cutoff is in baud.
func NewSampler(perSymbol int, cutoff float64) Sampler {
	steps := (samplerPhases + perSymbol - 1) / perSymbol
	fine := float64(steps * perSymbol)
	taps := dsp.LowPass(cutoff/fine, transition/fine, rejection)
	const vector = 4 // lengths that are a multiple of twice this are quickest
	s := Sampler{Reach: (len(taps)/2/steps + vector) / vector * vector}
	for phase := range steps + 1 {
		row := make([]float32, 2*s.Reach)
		for i := range row {
			if at := len(taps)/2 + (i-s.Reach+1)*steps - phase; 0 <= at && at < len(taps) {
				row[i] = taps[at] * float32(steps)
			}
		}
		s.phases = append(s.phases, row)
	}
	return s
}

// locate returns the first sample that a position needs, and the taps for it.
func (s *Sampler) locate(position float64) (first int, taps []float32) {
	whole := int(position)
	return whole - s.Reach + 1, s.phases[int((position-float64(whole))*float64(len(s.phases)-1)+0.5)]
}

// Read fills dst with x at first, first + step and so on.
func (s *Sampler) Read(dst, x []complex64, first, step float64) {
	for i := range dst {
		at, taps := s.locate(first + float64(i)*step)
		dst[i] = dsp.DotComplex(x[at:], taps)
	}
}

// ReadReal is Read for audio.
func (s *Sampler) ReadReal(dst, x []float32, first, step float64) {
	for i := range dst {
		at, taps := s.locate(first + float64(i)*step)
		dst[i] = dsp.Dot(x[at:], taps)
	}
}

// Resize returns a buffer of the given length and any content, in the same memory if that will do.
func Resize[T any](buffer []T, length int) []T { return slices.Grow(buffer[:0], length)[:length] }
