package device

import (
	"context"
	"sync/atomic"

	"groundlink/codecs"
	"groundlink/drivers"
)

// Sink is a device that transmits samples. It is silenced when it opens and when the station stops.
type Sink struct {
	*Keeper
	info atomic.Pointer[SinkInfo]
}

// SinkInfo describes a sink.
type SinkInfo struct {
	drivers.SinkInfo
	// Tunes tells that it sends at the frequency that it is given.
	Tunes bool
}

// NewSink takes charge of a sample sink.
func NewSink(k *Keeper) *Sink {
	s := &Sink{Keeper: k}
	k.Add(Duty{Leave: As(silence), Prepare: As(func(ctx context.Context, sink drivers.SampleSink) error {
		_, tuner := sink.(drivers.Tuner)
		info := sink.Sink()
		s.info.Store(&SinkInfo{info, info.Kind == codecs.IQ && (tuner || info.Bands != nil)})
		return silence(ctx, sink)
	})})
	return s
}

func silence(ctx context.Context, sink drivers.SampleSink) error { return sink.Silence(ctx) }

// Info describes the sink as it was when last open. It is nil if it has never been.
func (s *Sink) Info() *SinkInfo { return s.info.Load() }

// Silence turns the transmitter off, whether or not ctx has ended.
func (s *Sink) Silence(ctx context.Context) error {
	ctx, cancel := SafetyContext(ctx)
	defer cancel()
	return Use(ctx, s.Keeper, silence)
}
