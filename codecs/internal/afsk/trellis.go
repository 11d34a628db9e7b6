package afsk

import (
	"math"
	"slices"

	"groundlink/internal/dsp"
)

// edge is one symbol's way into a state.
type edge struct {
	from   int
	bit    int
	source int       // the row of correlations that fits this symbol
	turn   complex64 // what the symbol does to the reference: its advance in phase, and forgetting
}

// survivor is the best path into a state. Its reference is a fading sum of the correlations along
// the path, and so points where the next one should.
type survivor struct {
	metric    float32
	reference complex64
}

// trellis is a sequence detector that needs no knowledge of phase, since each path has a reference
// of its own.
type trellis struct {
	into [][2]edge // by state
	// slip is the price of moving to a neighbouring state between symbols; 0 forbids that.
	slip float32

	rows      []complex64
	symbols   int
	survivors []survivor // by symbol, then state
	arrivals  []survivor
	future    []float32 // by state, and as many again for scratch
}

// verdict is what the trellis makes of one symbol.
type verdict struct {
	soft float32
	// surprise is the correlation times the conjugate of the reference. Its angle is the phase
	// that the best path failed to foresee.
	surprise complex64
}

func magnitude(v complex64) float32 { return float32(math.Sqrt(float64(dsp.Power(v)))) }

// run finds the best path through rows of correlations, one for each symbol in each row, and
// returns its metric.
func (t *trellis) run(rows []complex64, symbols int) float32 {
	states := len(t.into)
	t.rows, t.symbols = rows, symbols
	t.survivors, t.arrivals = resize(t.survivors, (symbols+1)*states), resize(t.arrivals, states)
	clear(t.survivors[:states])
	for k := range symbols {
		before, after := t.survivors[k*states:][:states], t.survivors[(k+1)*states:][:states]
		if t.slip == 0 {
			t.advance(after, before, k)
		} else {
			t.advance(t.arrivals, before, k)
			t.allowSlips(after, t.arrivals)
		}
	}
	best := float32(math.Inf(-1))
	for _, s := range t.survivors[symbols*states:] {
		best = max(best, s.metric+magnitude(s.reference))
	}
	return best
}

// advance extends the paths by symbol k. A metric is kept less the size of its reference, so that
// adding the size of the new sum gives the path's gain with one square root.
func (t *trellis) advance(after, before []survivor, k int) {
	for state := range t.into {
		var sums [2]complex64
		var sizes, metrics [2]float32
		for i := range 2 {
			e := &t.into[state][i]
			sums[i] = before[e.from].reference + t.rows[e.source*t.symbols+k]
			sizes[i] = magnitude(sums[i])
			metrics[i] = before[e.from].metric + sizes[i]
		}
		best := math.Float32bits(metrics[0]-metrics[1]) >> 31
		after[state] = survivor{metrics[best] - memory*sizes[best], dsp.Mul(sums[best], t.into[state][best].turn)}
	}
}

// memory is the share of a reference that outlasts a symbol.
var memory float32 = 0.8

func (t *trellis) allowSlips(after, arrivals []survivor) {
	last := len(arrivals) - 1
	below, here := t.worth(arrivals[last]), t.worth(arrivals[0])
	for state := range arrivals {
		next, previous := state+1, state-1
		if state == last {
			next = 0
		} else if state == 0 {
			previous = last
		}
		above := t.worth(arrivals[next])
		after[state] = arrivals[state]
		if max(below, above)-t.slip > here {
			if below > above {
				next = previous
			}
			after[state] = survivor{arrivals[next].metric - t.slip, arrivals[next].reference}
		}
		below, here = here, above
	}
}

func (*trellis) worth(s survivor) float32 { return s.metric + magnitude(s.reference) }

// judge returns the verdicts of the latest run. A soft value is the margin between the best paths
// with that symbol a 1 and a 0.
func (t *trellis) judge(dst []verdict) []verdict {
	states := len(t.into)
	dst, t.future = resize(dst, t.symbols), resize(t.future, 2*states)
	future, earlier := t.future[:states], t.future[states:]
	clear(future)
	for k := t.symbols - 1; k >= 0; k-- {
		before := t.survivors[k*states:][:states]
		best := [2]float32{-math.MaxFloat32, -math.MaxFloat32}
		for state := range earlier {
			earlier[state] = -math.MaxFloat32
		}
		for state := range t.into {
			for i := range 2 {
				e := &t.into[state][i]
				path, correlation := before[e.from], t.rows[e.source*t.symbols+k]
				ahead := magnitude(path.reference+correlation) + future[state]
				if gain := ahead - magnitude(path.reference); gain > earlier[e.from] {
					earlier[e.from] = gain
				}
				if whole := path.metric + ahead; whole > best[e.bit] {
					if best[e.bit] = whole; whole > best[1-e.bit] {
						dst[k].surprise = dsp.MulConj(correlation, path.reference)
					}
				}
			}
		}
		dst[k].soft = best[mark] - best[space]
		for state := range future {
			if future[state] = earlier[state]; t.slip != 0 {
				future[state] = max(earlier[state], max(earlier[(state+1)%states], earlier[(state+states-1)%states])-t.slip)
			}
		}
	}
	return dst
}

// resize returns a slice of the given length, whose contents are not defined.
func resize[T any](s []T, length int) []T { return slices.Grow(s[:0], length)[:length] }

// slide drops the oldest items of a window and returns the room that this leaves at its end.
func slide[T any](window []T, count int) []T {
	return window[copy(window, window[count:]):]
}
