package station

import (
	"context"
	"errors"
	"fmt"
	"time"

	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/internal/pace"
	"groundlink/server/internal/device"
	"groundlink/server/internal/uplink"
)

const (
	// overrun is how much longer than its samples a transmission may take before it is cut off.
	overrun = 5 * time.Second
	// tncDelay allows for a TNC's wait for a clear channel, and for its own lead and tail.
	tncDelay = 500 * time.Millisecond
	// pieceTime is how much of a burst is resampled at once, in seconds.
	pieceTime = 0.02
)

// keying is one transmission on its way through the hardware. Each of its steps switches
// something on, runs the next step, and switches it off again whatever happened.
type keying struct {
	*channel
	uplink.Transmission
	settings settings
	burst    burst
	outcome  uplink.Outcome
}

func (ch *channel) Send(ctx context.Context, transmission uplink.Transmission) (uplink.Outcome, error) {
	k := &keying{channel: ch, Transmission: transmission, settings: ch.current()}
	k.settings.Link = transmission.Link
	ch.transmitting.Store(true)
	defer ch.transmitting.Store(false)
	err := k.tune(ctx)
	return k.outcome, err
}

// tune checks the rules against what is asked for, and again against what the radio reports.
func (k *keying) tune(ctx context.Context) (err error) {
	if k.burst, err = k.modulate(k.settings.Link, k.Frames); err != nil {
		return err
	}
	// The shift is fixed for the burst, as a keyed radio is never retuned, so it is that of its middle.
	k.settings.Offset += k.uplinkShift(k.settings.Carrier(), k.station.clock.Now().Add(k.burst.airTime()/2))
	if err := errors.Join(k.checkRules(k.settings), k.checkTransmitter(k.settings)); err != nil {
		return err
	}
	if k.radio == nil {
		return k.bypassPreamplifier(ctx)
	}
	return k.radio.rig.Transmit(ctx, k.rigSetting(k.settings, drivers.Transmit), func(actual device.Setting) error {
		k.settings.Frequency, k.settings.Offset, k.settings.powerPercent = actual.Frequency, 0, actual.PowerPercent
		if err := k.checkRules(k.settings); err != nil {
			return fmt.Errorf("as device %s reports its setting, %w", k.radio.Name, err)
		}
		return k.bypassPreamplifier(ctx)
	})
}

// limit is the longest that anything stays switched on for this transmission.
func (k *keying) limit() time.Duration {
	return k.file.BypassDelay + k.file.Lead + k.burst.airTime() + k.file.Tail + overrun
}

func (k *keying) bypassPreamplifier(ctx context.Context) (err error) {
	if k.bypass == nil {
		return k.key(ctx)
	}
	defer func() { err = errors.Join(err, k.bypass.Release(ctx)) }()
	if err := k.raise(ctx, k.bypass, k.file.BypassDelay); err != nil {
		return err
	}
	return k.key(ctx)
}

// raise turns a line on, lets it settle, and reads it back.
func (k *keying) raise(ctx context.Context, line *device.Line, settle time.Duration) error {
	if err := line.Raise(ctx, k.limit()); err != nil {
		return err
	}
	if err := pace.Sleep(ctx, k.station.clock, settle); err != nil {
		return err
	}
	return line.ConfirmOn(ctx)
}

func (k *keying) key(ctx context.Context) (err error) {
	if err := k.Commit(); err != nil {
		return err
	}
	if k.ptt == nil {
		return k.emit(ctx)
	}
	if err := k.Permit(); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, k.ptt.Release(ctx)) }()
	if err := k.raise(ctx, k.ptt, k.file.Lead); err != nil {
		return err
	}
	if err := k.emit(ctx); err != nil {
		return err
	}
	// An abort has no need to wait for the tail, and changes nothing about what has left.
	_ = pace.Sleep(ctx, k.station.clock, k.file.Tail)
	if err := k.ptt.ConfirmOn(ctx); err != nil {
		k.outcome = uplink.Cut
		return err
	}
	return nil
}

func (k *keying) emit(ctx context.Context) error {
	for _, other := range k.air {
		if other.tap != nil {
			ended := other.echoes.expect(k.Frames)
			defer func() { ended(k.station.clock.Now()) }()
		}
	}
	ctx, cancel := context.WithTimeoutCause(ctx, k.burst.airTime()+overrun, errors.New("it did not finish in time"))
	defer cancel()
	if k.device.sink != nil {
		return k.emitSamples(ctx)
	}
	return k.emitFrames(ctx)
}

// give makes the last check, gives a device something to send, and notes what is then known.
func (k *keying) give(outcome uplink.Outcome, send func() error) error {
	if err := k.Permit(); err != nil {
		return drivers.Refuse("%w", err)
	}
	err := send()
	if err == nil {
		k.outcome = outcome
	} else if k.outcome != uplink.NotSent || !errors.Is(err, drivers.ErrRefused) {
		k.outcome = uplink.Cut
	}
	return err
}

func (k *keying) emitSamples(ctx context.Context) error {
	power := 1.0
	if k.settings.powerPercent > 0 {
		power = k.settings.powerPercent / 100
	}
	err := device.Use(ctx, k.device.Keeper, func(ctx context.Context, sink drivers.SampleSink) error {
		burst := drivers.Burst{Frequency: k.settings.Carrier() - k.device.ConverterOffset, Power: power, Next: k.burst.resampled(sink.Sink().Rate)}
		return k.give(uplink.Sent, func() error { return sink.Transmit(ctx, burst) })
	})
	if k.outcome == uplink.Cut {
		// A device that is being opened again is silenced then.
		_ = k.device.sink.Silence(ctx)
	}
	return err
}

func (k *keying) emitFrames(ctx context.Context) error {
	if line := k.keyedLine(); line != nil && k.ptt == nil {
		line.Claim(k.limit())
		defer line.Claim(0)
	}
	var left <-chan struct{}
	err := device.Use(ctx, k.device.Keeper, func(ctx context.Context, tnc drivers.FrameSink) error {
		return k.give(uplink.Handed, func() (err error) {
			for i := 0; i < len(k.Frames) && err == nil; i++ {
				if left, err = tnc.WriteFrame(ctx, k.Frames[i]); err == nil {
					k.outcome = uplink.Handed
				}
			}
			return err
		})
	})
	if k.outcome == uplink.Handed {
		k.Handed()
	}
	if k.outcome != uplink.NotSent {
		k.awaitTNC(ctx, left)
	}
	return err
}

// leavesDownlink reports whether the radio goes back to another frequency afterwards.
func (k *keying) leavesDownlink() bool {
	return k.radio.rig.LeavesDownlink() && distance(k.radio.rig.Listening(), k.settings.Carrier()) > k.settings.Link.Signal.Bandwidth
}

// awaitTNC keeps the radio until the TNC says that the frames have left, or they must have.
func (k *keying) awaitTNC(ctx context.Context, left <-chan struct{}) {
	// A TNC that keys by itself cannot be stopped, so the frequency and the bypass have to stay.
	if k.ptt == nil && (k.radio != nil || k.bypass != nil) {
		ctx = context.WithoutCancel(ctx)
	}
	wait := k.burst.airTime() + tncDelay
	if left != nil {
		wait = k.burst.airTime() + overrun
	} else if k.ptt == nil && k.radio != nil && (k.bypass != nil || k.leavesDownlink()) {
		// It may be waiting for a clear channel, and must not find the radio put back meanwhile.
		_ = k.radio.rig.AwaitKeyed(ctx, overrun) // a radio that is lost is set up afresh
	}
	select {
	case <-left:
		k.outcome = uplink.Sent
	case <-k.station.clock.After(wait):
	case <-ctx.Done():
	}
	if k.ptt == nil && k.radio != nil {
		// One that stays keyed is the watchdog's business.
		_ = k.radio.rig.AwaitUnkeyed(ctx)
	}
}

// resampled returns the burst piece by piece at a sink's rate, which can be so high that the whole
// would not fit in memory.
func (b burst) resampled(rate float64) func() codecs.Samples {
	resampler := codecs.NewResampler(b.Stream, rate)
	rest, step := b.Samples, max(1, int(pieceTime*b.Rate))
	var out codecs.Samples
	return func() codecs.Samples {
		for out.Reset(); out.Len() == 0 && rest.Len() > 0; {
			size := min(step, rest.Len())
			resampler.Append(&out, rest.Slice(0, size))
			if rest = rest.Slice(size, rest.Len()); rest.Len() == 0 {
				resampler.Flush(&out)
			}
		}
		return out
	}
}
