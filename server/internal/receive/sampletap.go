package receive

import (
	"context"
	"maps"
	"time"

	"groundlink/codecs"
)

// quietTime is how long a signal must have been gone, in samples' time, to count as over.
const quietTime = 100 * time.Millisecond

// sampleTap is one channel of a [Samples], whose lock guards it.
type sampleTap struct {
	source   *Samples
	name     string
	listener Listener
	// home is the frequency that a stream of unknown centre is taken to be centred on.
	home codecs.Hertz

	tuning   Tuning
	decoder  *codecs.Decoder // nil if the channel does not fit, or the device is absent
	problem  error
	counters map[string]int64 // of earlier decoders
	busyFor  time.Duration
	shift    Shift // nil unless it follows a satellite
	shifted  bool  // the decoder is off the tuning by a Doppler shift
}

// Tap adds a channel. Call it before the keeper runs.
func (s *Samples) Tap(name string, tuning Tuning, listener Listener) Tap {
	tap := &sampleTap{source: s, name: name, listener: listener, home: tuning.Frequency, tuning: tuning, counters: map[string]int64{}}
	s.taps = append(s.taps, tap)
	return tap
}

// offset returns where a tuning puts the signal in the device's stream.
func (t *sampleTap) offset(tuning Tuning) codecs.Hertz {
	switch s := t.source; {
	case s.info.Kind != codecs.IQ:
		return 0
	case tuning.Frequency == 0:
		return tuning.Offset
	case s.center == 0:
		return tuning.Carrier() - t.home
	default:
		return tuning.Carrier() - s.center
	}
}

// start sets the decoder to the tap's tuning and the device's centre, and makes one if need be.
func (t *sampleTap) start() (err error) {
	if t.decoder == nil {
		t.decoder, err = t.source.receiver.Add(t.tuning.Link, t.offset(t.tuning), t.handler(t.tuning.Link))
	} else if err = t.decoder.Tune(t.offset(t.tuning)); err != nil {
		t.stop()
	}
	if err == nil {
		t.decoder.SetSquelch(t.tuning.Squelch)
	}
	return err
}

func (t *sampleTap) handler(link *codecs.Link) codecs.Handler {
	find := func(heard Heard) {
		heard.Tuning = t.tuning
		heard.Tuning.Link = link
		t.source.found = append(t.source.found, found{t, heard})
	}
	return codecs.Handler{
		Frame: func(frame codecs.Frame) { find(Heard{Frame: frame}) },
		Event: func(event codecs.Event) {
			if event.Name == codecs.EndOfTransmission {
				t.busyFor = 0
			}
			find(Heard{Event: event.Name, Frame: codecs.Frame{Start: event.At}})
		},
	}
}

func (t *sampleTap) stop() {
	if t.decoder == nil {
		return
	}
	t.source.receiver.Remove(t.decoder)
	t.counters, t.decoder, t.busyFor = t.allCounters(), nil, 0
}

func (t *sampleTap) allCounters() map[string]int64 {
	counters := maps.Clone(t.counters)
	if t.decoder != nil {
		for name, count := range t.decoder.Counters() {
			counters[name] += count
		}
	}
	return counters
}

// listen notes whether the signal is still there after more samples.
func (t *sampleTap) listen(passed time.Duration) {
	if t.busyFor = max(0, t.busyFor-passed); t.decoder != nil && t.decoder.Hearing() {
		t.busyFor = quietTime
	}
}

func (t *sampleTap) Read() Reading {
	t.source.mu.Lock()
	defer t.source.mu.Unlock()
	reading := Reading{Busy: t.busyFor > 0, Counters: t.allCounters(), Problem: t.problem}
	if t.decoder != nil {
		reading.Level, reading.Hearing = codecs.Known(t.decoder.Level()), t.decoder.Hearing()
	}
	return reading
}

func (t *sampleTap) Tune(ctx context.Context, to Tuning) error { return t.source.retune(ctx, t, to) }
