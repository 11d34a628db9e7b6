package afsk

import (
	"math"

	"groundlink/codecs"
	"groundlink/internal/dsp"
)

// IQ is taken a block at a time, in a window that reaches a margin further to each side.
const (
	blockSymbols  = 3 * stepCells
	marginSymbols = stepCells
	windowSymbols = marginSymbols + blockSymbols + marginSymbols
	// spareSymbols of a window leave room to try every timing.
	spareSymbols = 2
)

var (
	// doubtful is the soft value below which a symbol may well be wrong.
	doubtful float32 = 1
	// lockDoubts is the most doubtful symbols in a block whose guess is taken to be right.
	lockDoubts = 6
	// stickiness is what a new guess must gain over the one in hand, which keeps noise from moving it.
	stickiness  float32 = 1.5
	carrierGain         = 0.6
	indexStep           = 0.2
	Runs        int
)

// search is the waveform detector. It climbs towards the timing, carrier and deviation that fit
// each window best, and looks widely whenever the last window did not decode cleanly.
type search struct {
	*matcher
	ambiguity float64
	window    []complex64
	best      guess
	bestScore float32
	current   bool // the trellis holds the run for best
	locked    bool
	running   bool // the previous window was searched too
	windows   int
	verdicts  []verdict
	soft      []float32
}

func newSearch(s sampled, ambiguity float64) *search {
	d := &search{matcher: newMatcher(s), ambiguity: ambiguity}
	d.best.index = s.flatIndex(1)
	return d
}

// flatIndex is that of a transmitter with no pre-emphasis, at a multiple of the nominal deviation.
func (s sampled) flatIndex(factor float64) [2]float64 {
	deviation := factor * float64(s.Deviation)
	return [2]float64{space: deviation / float64(s.Space), mark: deviation / float64(s.Mark)}
}

// emphasisedIndex is that of a transmitter that raises the higher tone by 6 dB an octave.
func (s sampled) emphasisedIndex(factor float64) [2]float64 {
	index := factor * float64(s.Deviation) / s.highTone()
	return [2]float64{index, index}
}

// rest notes that a window went by unsearched.
func (d *search) rest() { d.locked, d.running = false, false }

// detect returns the symbols of the window's block, placed from the window's start.
func (d *search) detect(iq []complex64, seen sighting) codecs.Symbols {
	d.window = resize(d.window, len(iq))
	clear(d.window)
	dsp.AddScaled(d.window, iq, float32(1/math.Sqrt(float64(dsp.Energy(iq))/float64(len(iq)))))
	d.load()

	fresh := nearest(seen.beat, seen.centre, d.ambiguity)
	if !d.running {
		d.best.start, d.best.carrier = d.perSymbol, fresh
	}
	previous := d.best.start
	d.bestScore, d.current = d.score(d.window, d.best), true
	if d.judge(); !d.locked {
		d.lookWidely(fresh, seen.centre)
	}
	d.refine()
	d.judge()

	symbols := d.block(previous)
	symbols.Restart, d.running = !d.running, true
	d.followCarrier()
	symbols.CarrierOffset = codecs.Known(codecs.Hertz(d.best.carrier))
	return symbols
}

// try keeps a guess if it fits better than the best by a margin.
func (d *search) try(g guess, margin float32) bool {
	if g == d.best {
		return false
	}
	Runs++
	score := d.score(d.window, g)
	if d.current = score > d.bestScore+margin; d.current {
		d.best, d.bestScore = g, score
	}
	return d.current
}

// moved returns a guess with its symbols later by some samples. Timing wraps within the window's
// spare symbols.
func (d *search) moved(g guess, samples int) guess {
	g.start = (g.start+samples+d.perSymbol/2)%d.perSymbol + d.perSymbol/2
	return g
}

func (d *search) lookWidely(fresh, centre float64) {
	const timings = 5
	other := fresh + math.Copysign(d.ambiguity, centre-fresh)
	for _, carrier := range [...]float64{fresh, other} {
		d.try(guess{d.best.start, carrier, d.best.index}, stickiness)
	}
	from := d.best
	for i := 1; i < timings; i++ {
		d.try(d.moved(from, i*d.perSymbol/timings), stickiness)
	}
	for _, index := range [...][2]float64{d.flatIndex(1), d.flatIndex(0.7), d.flatIndex(1.35), d.emphasisedIndex(1), d.emphasisedIndex(1.45)} {
		d.try(guess{d.best.start, d.best.carrier, index}, 3*stickiness)
	}
}

// refine climbs in timing, and in one tone's index by turns.
func (d *search) refine() {
	const mostSteps = 3
	step := max(1, d.perSymbol/leastPerSymbol)
	for _, direction := range [...]int{step, -step} {
		steps := 0
		for steps < mostSteps && d.try(d.moved(d.best, direction), stickiness/2) {
			steps++
		}
		if steps > 0 {
			break
		}
	}
	d.windows++
	g := d.best
	g.index[d.windows%2] += indexStep * float64(1-d.windows&2)
	if g.index[d.windows%2] > indexStep {
		d.try(g, stickiness)
	}
}

func (d *search) judge() {
	if !d.current {
		d.score(d.window, d.best)
	}
	d.verdicts, d.current = d.trellis.judge(d.verdicts), true
	doubts := 0
	for _, v := range d.verdicts[marginSymbols:][:blockSymbols] {
		if abs(v.soft) < doubtful {
			doubts++
		}
	}
	d.locked = doubts <= lockDoubts
}

// block cuts out the symbols that follow on from the previous window's, whose timing is given.
func (d *search) block(previous int) codecs.Symbols {
	wrapped := int(math.Round(float64(previous-d.best.start) / float64(d.perSymbol)))
	first := marginSymbols - 1 + wrapped
	d.soft = d.soft[:0]
	for _, v := range d.verdicts[first : marginSymbols-1+blockSymbols] {
		d.soft = append(d.soft, v.soft)
	}
	return codecs.Symbols{Detector: waveformDetector, Soft: d.soft, Position: float64(d.best.start + first*d.perSymbol), Step: float64(d.perSymbol)}
}

// followCarrier corrects the carrier by how far the references lag behind the signal.
func (d *search) followCarrier() {
	var surprise complex64
	for _, v := range d.verdicts {
		surprise += v.surprise
	}
	d.best.carrier += carrierGain * turns(surprise) * float64(1-memory) * d.Baud
}
