package afsk

import (
	"math"

	"groundlink/codecs"
	"groundlink/internal/dsp"
)

const (
	// strongSNR is the Es/N0 in dB above which a discriminator loses nothing, so that the waveform
	// detector can rest.
	strongSNR = 24
	// offsetTime is how long, in seconds, the mean of IQ is taken over to remove a DC spike.
	offsetTime = 2
)

// demodulator cuts the stream into blocks, so that nothing depends on how it arrives.
type demodulator struct {
	sampled
	out    codecs.SymbolSink
	window codecs.Samples
	filled int   // samples in the window
	origin int64 // the position in the stream of the window's first sample
	end    float64

	tones       *toneReceiver
	surveyor    *surveyor
	search      *search
	remodulator remodulator
	seen        sighting

	// These serve IQ alone.
	offset        complex64
	level         []complex64 // the window without its offset
	discriminator *discriminator
	recent        [2]sighting // of the previous block and this one
}

func (m *modem) NewDemodulator(in codecs.Stream, out codecs.SymbolSink) (codecs.Demodulator, error) {
	s := m.at(in.Rate)
	margin, size := marginSymbols*s.perSymbol, windowSymbols*s.perSymbol
	d := &demodulator{sampled: s, out: out, filled: margin, origin: int64(-margin), end: math.Inf(1), surveyor: newSurveyor(s)}
	d.search = newSearch(s, d.surveyor.ambiguity())
	d.tones = newToneReceiver(s, 0, d.emit)
	if in.Kind == codecs.IQ {
		d.window.IQ, d.discriminator = make([]complex64, size), newDiscriminator(s)
	} else {
		d.window.Real, d.remodulator = make([]float32, size), remodulator{sampled: s}
	}
	return d, nil
}

func (d *demodulator) Demodulate(in codecs.Samples) {
	for in.Len() > 0 {
		room := d.window.Slice(d.filled, d.window.Len())
		count := copy(room.IQ, in.IQ) + copy(room.Real, in.Real)
		in = in.Slice(count, in.Len())
		if d.filled += count; d.filled == d.window.Len() {
			d.process()
		}
	}
}

func (d *demodulator) Flush() {
	d.end = float64(d.origin) + float64(d.filled)
	for float64(d.origin) < d.end+float64(reachCells*d.perSymbol) {
		room := d.window.Slice(d.filled, d.window.Len())
		clear(room.IQ)
		clear(room.Real)
		d.process()
	}
}

func (d *demodulator) Hearing() bool { return d.tones.hearing || d.search.locked }

// process handles a full window, and moves on by a block.
func (d *demodulator) process() {
	margin, block := marginSymbols*d.perSymbol, blockSymbols*d.perSymbol
	var audio []float32
	if d.discriminator != nil {
		iq := d.withoutOffset()
		d.recent = [2]sighting{d.recent[1], d.surveyor.survey(iq)}
		d.matchWaveform(iq, d.recent[1])
		audio = d.discriminator.block(iq, d.recent[1].centre)
		slide(d.window.IQ, block)
	} else {
		var seen sighting
		iq := d.remodulator.remodulate(d.window.Real, d.search.locked)
		if iq != nil {
			seen = d.surveyor.survey(iq)
		}
		d.matchWaveform(iq, seen)
		audio = d.window.Real[margin:][:block]
	}
	for step := stepCells * d.perSymbol; len(audio) > 0; audio = audio[step:] {
		d.tones.step(audio[:step])
	}
	if d.discriminator == nil {
		slide(d.window.Real, block)
	}
	d.origin, d.filled = d.origin+int64(block), 2*margin
}

func (d *demodulator) withoutOffset() []complex64 {
	d.level = resize(d.level, len(d.window.IQ))
	var total complex64
	for i, v := range d.window.IQ {
		d.level[i], total = v-d.offset, total+v
	}
	share := min(blockSymbols/d.Baud/offsetTime, 0.1)
	d.offset += (total/complex(float32(len(d.level)), 0) - d.offset) * complex(float32(share), 0)
	return d.level
}

// matchWaveform runs the waveform detector if there is a signal that needs it.
func (d *demodulator) matchWaveform(iq []complex64, seen sighting) {
	if !seen.present && !d.search.locked || iq == nil || seen.snr.Value > strongSNR || dsp.Energy(iq) < tiny {
		d.search.rest()
		return
	}
	symbols := d.search.detect(iq, seen)
	symbols.Position += float64(d.origin)
	if d.discriminator != nil {
		symbols.SNR = seen.snr
	} else {
		symbols.CarrierOffset = codecs.Optional[codecs.Hertz]{}
	}
	d.out(symbols)
}

// emit passes on the tone detectors' symbols, with what is known of the carrier at their time.
func (d *demodulator) emit(symbols codecs.Symbols) {
	seen := d.recent[1]
	if symbols.Position < float64(d.origin) {
		seen = d.recent[0]
	}
	if seen.present {
		symbols.SNR, symbols.CarrierOffset = seen.snr, codecs.Known(codecs.Hertz(nearest(seen.beat, seen.centre, d.surveyor.ambiguity())))
	}
	d.out(symbols)
}

// discriminator makes audio of IQ, through a filter that is no wider than the signal.
type discriminator struct {
	sampled
	taps              []float32
	centred, filtered []complex64
	audio             []float32
}

func newDiscriminator(s sampled) *discriminator {
	const rejection = 35 // dB
	width := s.bandwidth() / s.sampleRate
	return &discriminator{sampled: s, taps: dsp.LowPass(min(width/2, 0.45), width/6, rejection)}
}

// block returns the audio of a window's block, for a signal centred at the given frequency.
func (d *discriminator) block(window []complex64, centre float64) []float32 {
	size := blockSymbols * d.perSymbol
	mixer := dsp.Mixer{Frequency: -centre / d.sampleRate}
	d.centred = mixer.Append(d.centred[:0], window[marginSymbols*d.perSymbol-len(d.taps)/2:][:size+len(d.taps)])
	d.filtered, d.audio = resize(d.filtered, size+1), resize(d.audio, size)
	dsp.Correlate(d.filtered, d.centred, d.taps, 1)
	dsp.MultiplyConj(d.centred[:size], d.filtered[1:], d.filtered)
	dsp.Angles(d.audio, d.centred)
	// With the centre put back, the audio has no step where one block meets the next.
	shift := float32(2 * math.Pi * centre / d.sampleRate)
	for i := range d.audio {
		d.audio[i] += shift
	}
	return d.audio
}
