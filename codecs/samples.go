package codecs

// SampleKind says what the numbers of a stream stand for.
type SampleKind int

// The kinds of sample stream.
const (
	IQ       SampleKind = iota + 1 // complex baseband, full scale 1
	Audio                          // a receiver's output or a transmitter's input, full scale 1
	SoftBits                       // one demodulated value per channel bit; positive is 1
)

// String returns the kind as settings spell it.
func (k SampleKind) String() string {
	switch k {
	case IQ:
		return "iq"
	case Audio:
		return "audio"
	case SoftBits:
		return "soft-bits"
	}
	return "unknown"
}

// Stream describes a stream of samples.
type Stream struct {
	Kind SampleKind
	Rate float64 // samples per second; not used for SoftBits, which come at the link's rate
}

// Samples is a piece of a stream. An IQ stream fills IQ and the other kinds fill Real.
type Samples struct {
	IQ   []complex64
	Real []float32
}

// Len returns the number of samples.
func (s Samples) Len() int { return len(s.IQ) + len(s.Real) }

// Slice returns samples from up to but excluding to, in the same memory.
func (s Samples) Slice(from, to int) Samples {
	if len(s.IQ) > 0 {
		return Samples{IQ: s.IQ[from:to]}
	}
	return Samples{Real: s.Real[from:to]}
}

// Reset empties s and keeps its memory.
func (s *Samples) Reset() { s.IQ, s.Real = s.IQ[:0], s.Real[:0] }

// Append adds more to the end of s.
func (s *Samples) Append(more Samples) {
	s.IQ, s.Real = append(s.IQ, more.IQ...), append(s.Real, more.Real...)
}
