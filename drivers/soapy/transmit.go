package soapy

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/drivers/internal/samples"
)

const (
	// flush is the silence after a burst that pushes it through the buffers of module and radio.
	flush = 100 * time.Millisecond
	// mostOffTune is how far from its frequency a burst may go out.
	mostOffTune codecs.Hertz = 1000
)

// transmitter is the radio with its transmit side in use. The transmit stream exists only during
// a burst, because setting one up turns the oscillator on.
type transmitter struct{ *radio }

func (t transmitter) Sink() drivers.SinkInfo {
	return drivers.SinkInfo{Stream: t.tx.stream, Bands: t.tx.bands}
}

func (t transmitter) Transmit(ctx context.Context, burst drivers.Burst) error {
	if err := cmp.Or(drivers.CheckBands(burst.Frequency, t.tx.bands), samples.CheckPower(burst.Power)); err != nil {
		return err
	}
	return t.bursts.Run(ctx, func(ctx context.Context) error {
		var stream streamHandle // used only in turns, or after one has ended
		err := t.do(ctx, func() (err error) {
			if err = t.prepare(burst); err == nil {
				stream, err = t.startStream(toAir)
			}
			return err
		})
		if err == nil {
			err = t.play(ctx, stream, burst)
		}
		whole := err == nil
		offErr := t.do(context.WithoutCancel(ctx), func() error {
			if stream == 0 {
				return t.mute()
			}
			muteErr := t.mute()
			if !whole { // a LimeSDR goes on sending its last sample, so that must be a zero
				t.writeOnce(stream, make([]complex64, 1), flagEndBurst)
			}
			return cmp.Or(muteErr, t.stopStream(stream))
		})
		return cmp.Or(offErr, err)
	})
}

// prepare tunes, and sets the highest gain that gives no more than the burst's power.
func (t transmitter) prepare(burst drivers.Burst) error {
	got, err := t.tune(toAir, burst.Frequency)
	if err != nil {
		return err
	}
	if !(math.Abs(float64(got-burst.Frequency)) <= float64(mostOffTune)) {
		return drivers.Refuse("the radio tuned to %v in place of %v", got, burst.Frequency)
	}
	limits := t.lib.GetGainRange(t.device, toAir, t.Channel)
	wanted := limits.Most - t.Attenuation + 10*math.Log10(burst.Power)
	const rounding = 1e-6
	for asked := wanted; asked >= limits.Least; asked -= 0.5 {
		if set, err := t.setLevel(toAir, asked); err != nil || set <= wanted+rounding {
			return err
		}
	}
	return drivers.Refuse("power %g is out of range: it needs a gain of %.1f dB, and the radio has %g to %g dB",
		burst.Power, wanted, limits.Least, limits.Most)
}

// play goes by the clock for the end of the burst, which few modules report.
func (t transmitter) play(ctx context.Context, stream streamHandle, burst drivers.Burst) error {
	playout := samples.Playout{Rate: t.tx.stream.Rate}
	for next := burst.Next(); next.Len() > 0; next = burst.Next() {
		if err := t.write(ctx, stream, next.IQ, 0, &playout); err != nil {
			return err
		}
	}
	if err := t.write(ctx, stream, make([]complex64, 1+int(flush.Seconds()*playout.Rate)), 0, &playout); err != nil {
		return err
	}
	if err := t.write(ctx, stream, make([]complex64, 1), flagEndBurst, &playout); err != nil {
		return err
	}
	select {
	case <-time.After(playout.Add(0)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (t transmitter) write(ctx context.Context, stream streamHandle, iq []complex64, flags int32, playout *samples.Playout) error {
	for progress := time.Now(); len(iq) > 0; {
		if err := ctx.Err(); err != nil {
			return err
		}
		switch count := t.writeOnce(stream, iq, flags); {
		case count > 0:
			iq, progress = iq[min(count, len(iq)):], time.Now()
			playout.Add(count)
		case count != 0 && count != codeTimeout && count != codeUnderflow:
			return fmt.Errorf("the radio's transmit stream failed with SoapySDR error %d; check its cable", count)
		case time.Since(progress) > t.Timeout:
			return fmt.Errorf("the radio has taken no samples for %v; check its cable", t.Timeout)
		}
	}
	return nil
}

// writeOnce returns a count of samples or an error code. It offers one block at most, since a
// module may not return until it has taken them all.
func (t transmitter) writeOnce(stream streamHandle, iq []complex64, flags int32) int {
	count := min(len(iq), samples.BlockSize(t.tx.stream.Rate))
	return int(t.lib.WriteStream(t.device, stream, new(&iq[0]), uint(count), new(flags), 0, int(slice.Microseconds())))
}

func (t transmitter) Silence(ctx context.Context) error {
	if err := t.bursts.Stop(ctx); err != nil {
		return err
	}
	return t.do(ctx, t.mute)
}

func (r *radio) mute() error {
	_, err := r.setLevel(toAir, r.lib.GetGainRange(r.device, toAir, r.Channel).Least)
	return err
}
