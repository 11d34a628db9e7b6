package fsk

import (
	"math"

	"groundlink/codecs/internal/burst"
	"groundlink/internal/dsp"
)

// tuning is all that must be known of a signal to detect it coherently.
type tuning struct {
	centre  float64 // the position of one symbol's centre
	step    float64 // samples per symbol
	carrier float64 // cycles per sample
	index   float64
	gain    float64 // of FM audio: turns of phase per unit of its sum
}

// from returns the tuning moved to the symbol whose centre is nearest to a position.
func (t tuning) from(position float64) tuning {
	t.centre += math.Round((position-t.centre)/t.step) * t.step
	return t
}

// source is a recorded stream that can be read as IQ.
type source interface {
	// baseband returns samples with the tuning's carrier moved to 0 Hz, valid until the next call.
	baseband(from, to int64, t tuning) []complex64
}

// detector decides a stretch of symbols under a given tuning. It carries nothing from one stretch
// to the next, so any stretch can be tried again under another.
type detector struct {
	source  source
	sampler *dsp.Interpolator[complex64]
	trellis trellis
	fitter  fitter

	samples []complex64 // two per symbol: its leading edge, then its centre
	soft    []float32
}

func newDetector(m *modem, perSymbol int, from source) detector {
	return detector{
		source: from, sampler: burst.NewSampler[complex64](perSymbol, burst.HalfSymbolCutoff),
		fitter: fitter{rounding: m.rounding(), statedIndex: m.index()},
	}
}

// sample reads count symbols, from the tuning's own on.
func (d *detector) sample(t tuning, count int) {
	first := t.centre - t.step/2
	from := int64(math.Floor(first)) - int64(d.sampler.Reach)
	to := int64(math.Ceil(first+float64(count)*t.step)) + int64(d.sampler.Reach)
	d.samples = burst.Resize(d.samples, 2*count)
	d.sampler.Read(d.samples, d.source.baseband(from, to, t), first-float64(from), t.step/2)
}

// score rates an index and a further carrier offset, in turns per symbol, on the samples read.
func (d *detector) score(index, slip, memory float64) float64 {
	w := newWaveform(index, d.fitter.rounding, slip)
	return float64(d.trellis.forward(d.samples, &w, float32(memory)))
}

// decide fills soft from the samples read, and fits the symbols from first up to end.
func (d *detector) decide(index, memory float64, first, end, segment int) fit {
	w := newWaveform(index, d.fitter.rounding, 0)
	d.trellis.forward(d.samples, &w, float32(memory))
	d.soft = burst.Resize(d.soft, len(d.samples)/2)
	d.trellis.backward(d.soft)
	return d.fitter.measure(d.samples[2*(first-1):2*end], d.soft[first-1:end], &w, index, segment)
}
