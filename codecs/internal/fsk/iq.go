package fsk

import (
	"math"
	"math/cmplx"

	"groundlink/codecs"
	"groundlink/codecs/internal/burst"
	"groundlink/internal/dsp"
)

const (
	// humpHalfWidth, in baud, takes in both tones at an index of 1.
	humpHalfWidth = 0.9
	// The least Es/N0, as ratios, that the spectrum must show in one block and in a whole window.
	stirSNR, windowSNR = 0.7, 0.45
	// mostPeaks bounds how many signals are tried, strongest first.
	mostPeaks = 3

	// Every index in this range is tried, whatever the stated one.
	leastSoughtIndex, mostSoughtIndex = 0.5, 1.0
	indexSpacing                      = 0.125
)

// iqReceiver takes IQ whose tones are close. Detector 0 is coherent, and detector 1 a discriminator.
type iqReceiver struct {
	rate      float64
	perSymbol int
	search    float64 // cycles per sample
	indexes   []float64

	cleaner       burst.Cleaner
	tape          *burst.Tape[complex64]
	spectrum      *burst.Spectrum
	follower      *follower
	discriminator *discriminator

	timingFilter    []float32
	peaks           []burst.Peak
	mixed, filtered []complex64
}

func newIQReceiver(m *modem, rate float64, out codecs.SymbolSink) *iqReceiver {
	perSymbol := int(math.Round(rate / m.Baud))
	r := &iqReceiver{
		rate: rate, perSymbol: perSymbol, search: float64(m.search()) / rate, indexes: soughtIndexes(m.index()),
		tape:         burst.NewTape[complex64](inputSymbols*perSymbol, historySymbols*perSymbol),
		spectrum:     burst.NewSpectrum(perSymbol, humpHalfWidth),
		timingFilter: dsp.LowPass(0.7/float64(perSymbol), 0.6/float64(perSymbol), 35),
	}
	r.follower, r.discriminator = newFollower(m, perSymbol, r, out), newDiscriminator(m, r, out)
	return r
}

// soughtIndexes returns a grid that opens with the stated index.
func soughtIndexes(stated float64) []float64 {
	indexes := []float64{stated}
	for h := leastSoughtIndex; h <= mostSoughtIndex; h += indexSpacing {
		if math.Abs(h-stated) > indexSpacing/3 {
			indexes = append(indexes, h)
		}
	}
	return indexes
}

func (r *iqReceiver) Demodulate(in codecs.Samples) { r.tape.Write(in.IQ, r.advance) }

func (r *iqReceiver) advance(block []complex64) {
	r.cleaner.Clean(block)
	r.follower.advance()
	r.discriminator.advance()
}

func (r *iqReceiver) Flush() {
	r.tape.Write(make([]complex64, flushSymbols*r.perSymbol), r.advance)
	r.follower.end()
	r.discriminator.stop()
}

func (r *iqReceiver) Hearing() bool { return r.follower.hearing() || r.discriminator.hearing() }

func (r *iqReceiver) span() (oldest, end int64) { return r.tape.Oldest(), r.tape.End() }

func (r *iqReceiver) baseband(from, to int64, t tuning) []complex64 {
	mixer := dsp.Mixer{Frequency: -t.carrier}
	r.mixed = mixer.Append(r.mixed[:0], r.tape.Slice(from, to))
	return r.mixed
}

// scan returns the peaks in the spectrum of so many symbols from a position on.
func (r *iqReceiver) scan(position float64, symbols int, stride, leastSNR float64) []burst.Peak {
	r.spectrum.Measure(r.tape.Slice(int64(position), int64(position)+int64(symbols*r.perSymbol)), stride)
	r.peaks = r.spectrum.Peaks(r.peaks[:0], -r.search, r.search, leastSNR)
	return r.peaks
}

func (r *iqReceiver) stirs(position float64) bool {
	return len(r.scan(position, blockSymbols, 1.25, stirSNR)) > 0
}

func (r *iqReceiver) acquire(d *detector, middle float64, symbols int) (lock, bool) {
	from := middle - float64(symbols/2*r.perSymbol)
	peaks := r.scan(from, symbols, 0.75, windowSNR)
	for _, peak := range peaks[:min(len(peaks), mostPeaks)] {
		guess := tuning{step: float64(r.perSymbol), carrier: peak.Frequency}
		var keyed bool
		if guess.centre, keyed = r.findTiming(int64(from), symbols, guess); !keyed {
			continue
		}
		l := d.refine(d.tryGrid(guess.from(middle), r.indexes, symbols), symbols)
		if unexplained(peak, &l.fit) {
			r.discriminator.start(int64(from), peak.Frequency)
		}
		if l.fit.margin > lockMargin {
			return l, true
		}
	}
	return lock{}, false
}

// findTiming returns the centre of a symbol, unless the signal is a dead carrier. The phase turns
// least over the symbol's time that ends at a centre, as half of those times hold a change of tone.
func (r *iqReceiver) findTiming(from int64, symbols int, guess tuning) (centre float64, keyed bool) {
	half, n := int64(len(r.timingFilter)/2), r.perSymbol
	r.filtered = burst.Resize(r.filtered, symbols*n)
	dsp.Correlate(r.filtered, r.baseband(from-half, from+int64(symbols*n)+half, guess), r.timingFilter, 1)
	turns := r.mixed[:(symbols-1)*n]
	dsp.MultiplyConj(turns, r.filtered[n:], r.filtered)
	var line complex128
	for phase := range n {
		var sum float32
		for i := phase; i < len(turns); i += n {
			sum += real(turns[i])
		}
		line += cmplx.Rect(float64(sum), 2*math.Pi*float64(phase)/float64(n))
	}
	const toneCorrelation = 0.88
	correlation := cmplx.Abs(complex128(dsp.DotConj(r.filtered, r.filtered[n:]))) / float64(dsp.Energy(r.filtered))
	return float64(from) + cmplx.Phase(line)/(2*math.Pi)*float64(n), correlation < toneCorrelation
}

func (r *iqReceiver) describe(run *codecs.Symbols, t *track, f *fit) {
	run.CarrierOffset = codecs.Known(codecs.Hertz(t.carrier * r.rate))
	snr := f.snr
	if snr == 0 || f.margin < 0.7*t.margin { // the block holds an end of the burst
		snr = t.snr
	}
	if snr > 0 {
		run.SNR = codecs.Known(10 * math.Log10(snr))
	}
}
