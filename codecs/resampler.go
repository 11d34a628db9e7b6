package codecs

import "groundlink/internal/dsp"

// keptShare is the part of the lower rate that a [Resampler] keeps flat.
const keptShare = 0.8

// Resampler changes the rate of one stream of IQ or audio, with no delay.
type Resampler struct {
	iq    *dsp.Resampler[complex64]
	audio *dsp.Resampler[float32]
}

// NewResampler returns a resampler from a stream to the given rate.
func NewResampler(from Stream, rate float64) *Resampler {
	switch bandwidth := keptShare * min(from.Rate, rate); {
	case from.Rate == rate:
		return &Resampler{}
	case from.Kind == IQ:
		return &Resampler{iq: dsp.NewResampler(from.Rate, rate, bandwidth)}
	default:
		return &Resampler{audio: dsp.NewRealResampler(from.Rate, rate, bandwidth)}
	}
}

// Append appends the output that in completes.
func (r *Resampler) Append(dst *Samples, in Samples) {
	switch {
	case r.iq != nil:
		dst.IQ = r.iq.Append(dst.IQ, in.IQ)
	case r.audio != nil:
		dst.Real = r.audio.Append(dst.Real, in.Real)
	default:
		dst.Append(in)
	}
}

// Flush appends the output that is still held. It ends the stream.
func (r *Resampler) Flush(dst *Samples) {
	if r.iq != nil {
		dst.IQ = r.iq.Flush(dst.IQ)
	} else if r.audio != nil {
		dst.Real = r.audio.Flush(dst.Real)
	}
}
