package orbit

import (
	"errors"
	"fmt"
	"math"
	"time"

	"groundlink/internal/orbit/sgp4"
)

// LongestSearch is the longest period that Passes covers.
const LongestSearch = 366 * 24 * time.Hour

const (
	// overhang is how far outside the period a rise or a set is looked for.
	overhang = 3 * 24 * time.Hour

	// A pass, or a gap in one, can be missed only if it is within both of these.
	shortestStep = time.Second
	finestAngle  = 0.01 // degrees

	timeResolution = time.Millisecond
)

// Pass is one stay above the horizon.
type Pass struct {
	Rise, Peak, Set Look
	// NoRise and NoSet say that there is none within three days of the period searched, or none
	// before the satellite decays. Rise or Set is then the first or last look in the period.
	NoRise, NoSet bool
}

// Duration is the time from rise to set.
func (p Pass) Duration() time.Duration { return p.Set.Time.Sub(p.Rise.Time) }

// Verdict sums up a search.
type Verdict int

// What a search can find.
const (
	Passing    Verdict = iota // it rises and sets
	AlwaysUp                  // the one pass is the whole period
	NeverRises                // not in this period
	Decayed                   // before or in the period; any passes up to then are listed
)

func (v Verdict) String() string {
	return [...]string{"passing", "always up", "never rises", "decayed"}[v]
}

// Forecast is the result of a search.
type Forecast struct {
	Verdict   Verdict
	Passes    []Pass    // in order of time
	DecayedBy time.Time // set with Decayed
}

// Passes finds every pass that overlaps a period. One that is under way at either end keeps its
// true rise and set, so searches from different times agree on it, to a millisecond.
func (v *View) Passes(from, to time.Time, horizon Horizon) (Forecast, error) {
	if !from.Before(to) || to.Sub(from) > LongestSearch {
		return Forecast{}, fmt.Errorf("cannot search a period of %s: it must be positive and at most 366 days", to.Sub(from))
	}
	s := search{view: v, horizon: horizon}
	passes, reached, err := s.between(from, to)
	forecast := Forecast{Passes: passes}
	switch {
	case errors.Is(err, sgp4.ErrDecayed) && reached.Before(v.set.Epoch):
		return Forecast{}, fmt.Errorf("elements of %s do not reach back to %s; get ones from that time",
			v.set.Epoch.Format(time.DateOnly), reached.Format(time.DateOnly))
	case errors.Is(err, sgp4.ErrDecayed):
		forecast.Verdict, forecast.DecayedBy = Decayed, reached
	case err != nil:
		return Forecast{}, err
	case len(passes) == 0:
		forecast.Verdict = NeverRises
	case passes[0].NoRise && passes[0].NoSet:
		forecast.Verdict = AlwaysUp
	}
	return forecast, nil
}

type search struct {
	view    *View
	horizon Horizon
}

// sample is a look, with what the search needs to go on from it.
type sample struct {
	Look
	up    bool
	speed float64
}

func (s search) sample(at time.Time) (sample, error) {
	look, speed, err := s.view.lookAndSpeed(at)
	return sample{Look: look, up: s.horizon.Clears(look.AzEl), speed: speed}, err
}

// between returns the passes, and how far it got before any error.
func (s search) between(from, to time.Time) (passes []Pass, reached time.Time, err error) {
	at, err := s.sample(from)
	for err == nil && at.Time.Before(to) {
		if at.up {
			var pass Pass
			pass, at, err = s.follow(at, at.Time.Equal(from), to)
			passes = append(passes, pass)
		} else {
			_, at, err = s.walk(at, to)
		}
	}
	return passes, at.Time, err
}

// follow completes the pass that start is in, and returns the sample to go on from.
func (s search) follow(start sample, underWay bool, to time.Time) (Pass, sample, error) {
	pass := Pass{Rise: start.Look}
	if underWay {
		first, before, err := s.walk(start, start.Time.Add(-overhang))
		if pass.NoRise = err != nil || before.up; !pass.NoRise {
			pass.Rise = first.Look
		}
	}
	last, next, err := s.walk(start, to)
	pass.Set, pass.NoSet = last.Look, err != nil
	if err == nil && next.up {
		last, after, err := s.walk(next, to.Add(overhang))
		if pass.NoSet = err != nil || after.up; !pass.NoSet {
			pass.Set = last.Look
		}
	}
	pass.Peak = s.peak(pass.Rise, pass.Set)
	return pass, next, err
}

// walk goes forwards or backwards to the next crossing of the horizon, and returns the samples on
// its two sides. With none before the limit, both are the limit's. After an error they are the
// last good sample and the one that failed.
func (s search) walk(at sample, limit time.Time) (near, far sample, err error) {
	for !at.Time.Equal(limit) {
		step := s.safeStep(at)
		next, err := s.sample(at.Time.Add(min(max(limit.Sub(at.Time), -step), step)))
		if err != nil {
			return at, next, err
		}
		if next.up != at.up {
			return s.bisect(at, next)
		}
		at = next
	}
	return at, at, nil
}

// safeStep is a time in which the satellite cannot reach the horizon, however it moves. That takes
// long strides where nothing happens, and steps over no pass, whatever the orbit or the mask.
func (s search) safeStep(at sample) time.Duration {
	const mostAcceleration = 0.016 // km/s²: gravity at the surface, and the turning frame's share
	angle := min(max(s.horizon.distance(at.AzEl), finestAngle), 90)
	gapKm := at.RangeKm * math.Sin(radians(angle))
	seconds := (math.Sqrt(at.speed*at.speed+2*mostAcceleration*gapKm) - at.speed) / mostAcceleration
	return max(time.Duration(min(seconds, overhang.Seconds())*float64(time.Second)), shortestStep)
}

func (s search) bisect(near, far sample) (sample, sample, error) {
	for far.Time.Sub(near.Time).Abs() > timeResolution {
		middle, err := s.sample(near.Time.Add(far.Time.Sub(near.Time) / 2))
		switch {
		case err != nil:
			return near, middle, err
		case middle.up == near.up:
			near = middle
		default:
			far = middle
		}
	}
	return near, far, nil
}

// peak finds the highest look. A long pass can have several humps, so it scans before it narrows.
func (s search) peak(rise, set Look) Look {
	const fewestSteps, longestStep = 4, 5 * time.Minute
	best := rise
	try := func(at time.Time) {
		if at.Before(rise.Time) || at.After(set.Time) {
			return
		}
		if look, err := s.view.Look(at); err == nil && look.Elevation > best.Elevation {
			best = look
		}
	}
	step := max(min(set.Time.Sub(rise.Time)/fewestSteps, longestStep), timeResolution)
	for at := set.Time; at.After(rise.Time); at = at.Add(-step) {
		try(at)
	}
	for ; step > timeResolution; step /= 2 {
		centre := best.Time
		try(centre.Add(-step / 2))
		try(centre.Add(step / 2))
	}
	return best
}
