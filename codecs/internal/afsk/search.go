package afsk

import (
	"math"

	"groundlink/codecs"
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
	scaleStep           = 0.04
	Runs        int
)

// search is the waveform detector. It climbs towards the timing, carrier and deviation that fit
// each window best, and looks widely whenever the last window did not decode cleanly.
type search struct {
	*matcher
	ambiguity float64
	scaled    bool  // the source is audio, whose scale is part of a guess
	trusted   guess // the latest that two windows in a row bore out
	best      guess
	bestScore float32
	current   bool // the trellis holds the run for best
	locked    bool
	running   bool // the previous window was searched too
	windows   int
	verdicts  []verdict
	soft      []float32
}

func newSearch(s sampled, ambiguity float64, scaled bool) *search {
	d := &search{matcher: newMatcher(s), ambiguity: ambiguity, scaled: scaled}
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

// detect returns the symbols of the window's block, placed from the window's start. The window was
// seen at the given scale.
func (d *search) detect(window source, scale float64, seen sighting) codecs.Symbols {
	d.load(window)
	fresh := guess{d.perSymbol, nearest(seen.beat, seen.centre, d.ambiguity), d.flatIndex(1), scale}
	if !d.running {
		d.best = fresh
	}
	previous, wasLocked := d.best.start, d.locked
	d.bestScore, d.current = d.score(d.best), true
	if d.judge(); !d.locked || !wasLocked {
		d.lookWidely(fresh, seen.centre)
	}
	d.refine()
	if d.judge(); d.locked && wasLocked {
		d.trusted = d.best
	}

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
	score := d.score(g)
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

func (d *search) lookWidely(fresh guess, centre float64) {
	const timings = 5
	if fresh.start = d.best.start; d.running {
		d.try(fresh, stickiness)
	}
	if d.trusted.scale != 0 {
		d.try(guess{fresh.start, fresh.carrier, d.trusted.index, d.trusted.scale}, 0)
	}
	from := d.best
	for i := 1; i < timings; i++ {
		d.try(d.moved(from, i*d.perSymbol/timings), stickiness)
	}
	alias := d.best
	alias.carrier += math.Copysign(d.ambiguity, centre-alias.carrier)
	d.try(alias, stickiness)

	from = d.best
	for _, index := range [...][2]float64{d.flatIndex(0.7), d.flatIndex(1.35), d.emphasisedIndex(1), d.emphasisedIndex(1.45)} {
		d.try(guess{from.start, from.carrier, index, from.scale}, 3*stickiness)
	}
	if from = d.best; d.scaled {
		d.try(from.rescaled(0.87), 3*stickiness)
		d.try(from.rescaled(1.15), 3*stickiness)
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
	if factor := 1 + scaleStep*float64(1-d.windows%2*2); d.scaled {
		d.try(d.best.rescaled(factor), stickiness)
	}
}

func (d *search) judge() {
	if !d.current {
		d.score(d.best)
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
