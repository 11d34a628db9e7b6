package codecs

import "fmt"

// Encoder turns frames into bursts of samples: IQ of unit power centred on the carrier, or audio
// for a transmitter.
type Encoder struct {
	link      *Link
	out       Stream
	framer    Framer
	modulator Modulator
	resampler *Resampler // nil between bursts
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
	if e.resampler == nil {
		e.resampler = NewResampler(Stream{e.out.Kind, e.modulator.Rate()}, e.out.Rate)
	}
	e.bits = bits
	e.native.Reset()
	e.modulator.Modulate(&e.native, bits)
	e.resampler.Append(dst, e.native)
	return nil
}

// Bits returns the channel bits that the last Encode or End sent. They are valid until the next.
func (e *Encoder) Bits() []byte { return e.bits }

// End appends what closes the burst, if one is open.
func (e *Encoder) End(dst *Samples) {
	if e.resampler == nil {
		return
	}
	e.bits = e.framer.End(e.bits[:0])
	e.native.Reset()
	e.modulator.Modulate(&e.native, e.bits)
	e.modulator.End(&e.native)
	e.resampler.Append(dst, e.native)
	e.resampler.Flush(dst)
	e.resampler = nil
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
