package receive

import (
	"slices"
	"time"
)

const (
	// creep is how fast, as a share of the time passed, a sample clock may fall behind the
	// station's without counting as a loss.
	creep = 200e-6
	// lossThreshold is the least lateness that can count as lost samples.
	lossThreshold = 250 * time.Millisecond
	// Late samples that were only held up catch up by at least catchUp in each settleTime.
	catchUp    = 20 * time.Millisecond
	settleTime = 200 * time.Millisecond
	// stretchesKept bounds how many losses back a frame can still be timed.
	stretchesKept = 16
)

// timeline maps positions in a stream to times. A position is the count of samples over the rate.
//
// A live stream is anchored to the arrival with the least delay, since a sample can be late but
// never early. Lateness that does not catch up is a loss that the source did not flag.
type timeline struct {
	fixed     bool // the source has a time line of its own
	stretches []stretch
	doubt     *lateness
}

// stretch is a part of the stream with no unflagged loss in it.
type stretch struct {
	from   time.Duration
	origin time.Time // of position 0
}

// lateness is the least seen since samples began to come late.
type lateness struct {
	from time.Duration
	lag  time.Duration
	seen time.Time
}

// newTimeline starts at start, or if that is zero, at the first arrival.
func newTimeline(start time.Time) *timeline {
	if start.IsZero() {
		return &timeline{}
	}
	return &timeline{fixed: true, stretches: []stretch{{origin: start}}}
}

// arrive notes that the samples between two positions came at now. It returns the length of a
// loss that has just become certain.
func (t *timeline) arrive(from, to time.Duration, now time.Time, overrun bool) (lost time.Duration) {
	if t.fixed {
		return 0
	}
	if len(t.stretches) == 0 {
		t.stretches = []stretch{{origin: now.Add(-to)}}
	}
	last := &t.stretches[len(t.stretches)-1]
	lag := now.Sub(last.origin) - to
	switch {
	case overrun && lag > 0:
		t.doubt = &lateness{from: from, lag: lag}
		return t.settle()
	case lag <= lossThreshold:
		last.origin, t.doubt = last.origin.Add(min(lag, time.Duration(creep*float64(to-from)))), nil
	case t.doubt == nil || lag < t.doubt.lag-catchUp:
		t.doubt = &lateness{from, lag, now}
	case now.Sub(t.doubt.seen) >= settleTime:
		return t.settle()
	}
	return 0
}

// settle takes any lateness in doubt for a loss, and returns its length.
func (t *timeline) settle() time.Duration {
	doubt := t.doubt
	if doubt == nil {
		return 0
	}
	origin := t.stretches[len(t.stretches)-1].origin.Add(doubt.lag)
	t.stretches, t.doubt = append(t.stretches[max(0, len(t.stretches)-stretchesKept):], stretch{doubt.from, origin}), nil
	return doubt.lag
}

// sure reports whether the times of the latest samples are final.
func (t *timeline) sure() bool { return t.doubt == nil }

// at returns the time of a position.
func (t *timeline) at(position time.Duration, now time.Time) time.Time {
	if len(t.stretches) == 0 {
		return now
	}
	origin := t.stretches[0].origin
	for _, s := range slices.Backward(t.stretches) {
		if s.from <= position {
			origin = s.origin
			break
		}
	}
	if t.fixed {
		return origin.Add(position)
	}
	// Going by the monotonic age follows a step of the system clock.
	return now.Add(position - now.Sub(origin))
}
