package codecs

import (
	"fmt"

	"groundlink/internal/dsp"
)

// Encoder turns frames into bursts of samples: IQ of unit power centred on the carrier, or audio
// for a transmitter.
type Encoder struct {
	link      *Link
	out       Stream
	framer    Framer
	modulator Modulator
	iq        *dsp.Resampler[complex64]
	audio     *dsp.Resampler[float32]
	open      bool
	bits      []byte
	native    Samples
}

// NewEncoder returns an encoder that writes the given stream. A Rate of 0 picks the modulator's own.
func (l *Link) NewEncoder(out Stream) (*Encoder, error) {
	if out.Kind != IQ && out.Kind != Audio {
		return nil, fmt.Errorf("link %s: a transmitter takes iq or audio, not %v", l.Name, out.Kind)
	}
	modulator, err := l.modem.NewModulator(out.Kind)
	if err != nil {
		return nil, fmt.Errorf("link %s: %w", l.Name, err)
	}
	if out.Rate == 0 {
		out.Rate = modulator.Rate()
	}
	// What a receiver could not use is not worth sending.
	if _, err := l.intake(out); err != nil {
		return nil, err
	}
	return &Encoder{link: l, out: out, framer: l.framing.NewFramer(), modulator: modulator}, nil
}

// Stream describes the encoder's output.
func (e *Encoder) Stream() Stream { return e.out }

// Encode appends one frame to dst, opening a burst if none is open.
func (e *Encoder) Encode(dst *Samples, frame []byte) error {
	if err := e.link.checkSize(frame); err != nil {
		return err
	}
	bits, err := e.framer.Frame(e.bits[:0], frame)
	if err != nil {
		return fmt.Errorf("link %s: %w", e.link.Name, err)
	}
	if !e.open {
		e.openBurst()
	}
	e.bits = bits
	e.native.Reset()
	e.modulator.Modulate(&e.native, bits)
	e.resample(dst)
	return nil
}

func (e *Encoder) openBurst() {
	e.open = true
	from, to := e.modulator.Rate(), e.out.Rate
	switch bandwidth := 0.8 * min(from, to); {
	case from == to:
	case e.out.Kind == IQ:
		e.iq = dsp.NewResampler(from, to, bandwidth)
	default:
		e.audio = dsp.NewRealResampler(from, to, bandwidth)
	}
}

// End appends what closes the burst, if one is open.
func (e *Encoder) End(dst *Samples) {
	if !e.open {
		return
	}
	e.open = false
	e.bits = e.framer.End(e.bits[:0])
	e.native.Reset()
	e.modulator.Modulate(&e.native, e.bits)
	e.modulator.End(&e.native)
	e.resample(dst)
	if e.iq != nil {
		dst.IQ = e.iq.Flush(dst.IQ)
	} else if e.audio != nil {
		dst.Real = e.audio.Flush(dst.Real)
	}
}

func (e *Encoder) resample(dst *Samples) {
	switch {
	case e.iq != nil:
		dst.IQ = e.iq.Append(dst.IQ, e.native.IQ)
	case e.audio != nil:
		dst.Real = e.audio.Append(dst.Real, e.native.Real)
	default:
		dst.Append(e.native)
	}
}

// Burst returns the samples of one whole burst that carries the frames.
func (e *Encoder) Burst(frames ...[]byte) (Samples, error) {
	var burst Samples
	for _, frame := range frames {
		if err := e.Encode(&burst, frame); err != nil {
			e.End(&burst)
			return Samples{}, err
		}
	}
	e.End(&burst)
	return burst, nil
}
