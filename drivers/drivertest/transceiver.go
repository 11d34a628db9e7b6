package drivertest

import (
	"context"
	"fmt"
	"math"
	"testing"

	"groundlink/codecs"
	"groundlink/drivers"
)

// TransceiverSimulator is a radio that covers the 2 m and 70 cm bands.
type TransceiverSimulator interface {
	Simulator
	Frequency(path drivers.Path) codecs.Hertz
	Dial(path drivers.Path, f codecs.Hertz)
	Mode(path drivers.Path) drivers.Mode
	Power() float64
	Keyings() int
}

// Transceiver checks a [drivers.Transceiver].
func Transceiver[S TransceiverSimulator](t *testing.T, driver drivers.Driver, settings string, start func(testing.TB) S) {
	s := suite[drivers.Transceiver, S]{driver, settings, start, drivers.RoleTransceiver, forReply, readFrequencies[S]}
	s.check(t, "tunes", checkTuning[S])
	s.check(t, "shows the front panel", func(b *bench[drivers.Transceiver, S]) {
		b.must("Frequency", b.use(b.ctx))
		b.sim.Dial(drivers.Receive, b.sim.Frequency(drivers.Receive)+12_500)
		b.must("Frequency after dialling", b.use(b.ctx))
	})
	s.check(t, "sets modes", func(b *bench[drivers.Transceiver, S]) {
		for _, mode := range []drivers.Mode{drivers.USBData, drivers.USB, drivers.LSB, drivers.FMData, drivers.CW, drivers.FM} {
			for _, path := range []drivers.Path{drivers.Transmit, drivers.Receive} {
				b.must("SetMode", b.device.SetMode(b.ctx, path, mode))
				if got := b.sim.Mode(path); got != mode {
					b.Errorf("path %d is in mode %q, want %q", path, got, mode)
				}
			}
		}
		b.refused("an unknown mode", b.device.SetMode(b.ctx, drivers.Receive, "no-such-mode"))
	})
	s.check(t, "rounds power down", func(b *bench[drivers.Transceiver, S]) {
		for _, share := range []float64{1, 0.5, 0.337, 0} {
			got, err := b.device.SetPower(b.ctx, share)
			b.must("SetPower", err)
			if set := b.sim.Power(); set > share || set < share-0.05 || math.Abs(got-set) > 1e-3 {
				b.Errorf("asked for %g, told %g, and the radio has %g", share, got, set)
			}
		}
		for _, share := range []float64{1.1, -0.1, math.NaN()} {
			_, err := b.device.SetPower(b.ctx, share)
			b.refused(fmt.Sprint("a power of ", share), err)
		}
	})
	s.run(t)
}

func checkTuning[S TransceiverSimulator](b *bench[drivers.Transceiver, S]) {
	limits := b.device.Capabilities()
	tune := func(path drivers.Path, f codecs.Hertz) codecs.Hertz {
		got, err := b.device.SetFrequency(b.ctx, path, f)
		b.must("SetFrequency", err)
		if set := b.sim.Frequency(path); got != set || math.Abs(float64(got-f)) > float64(limits.Step) {
			b.Errorf("path %d: asked for %v, told %v, and the radio has %v", path, f, got, set)
		}
		return got
	}
	for _, pair := range [][2]codecs.Hertz{{437_123_456, 145_825_000}, {145_987_654, 435_200_000}} {
		down := tune(drivers.Receive, pair[0])
		tune(drivers.Transmit, pair[1])
		if got := b.sim.Frequency(drivers.Receive); limits.Split && got != down {
			b.Errorf("tuning the transmitter moved the receiver from %v to %v", down, got)
		}
		b.must("Frequency", b.use(b.ctx))
	}
	for _, f := range []codecs.Hertz{900e9, -1, codecs.Hertz(math.NaN())} {
		_, err := b.device.SetFrequency(b.ctx, drivers.Transmit, f)
		b.refused(fmt.Sprint("tuning to ", f), err)
	}
	if b.sim.Keyings() != 0 {
		b.Error("opening or tuning the radio keyed it")
	}
}

func readFrequencies[S TransceiverSimulator](ctx context.Context, radio drivers.Transceiver, sim S) error {
	for _, path := range []drivers.Path{drivers.Receive, drivers.Transmit} {
		got, err := radio.Frequency(ctx, path)
		if err != nil {
			return err
		}
		if want := sim.Frequency(path); got != want {
			return drivers.Refuse("path %d reads %v, but is on %v", path, got, want)
		}
	}
	return nil
}

// SwitchSimulator is a line that is off at first.
type SwitchSimulator interface {
	Simulator
	Keyed() bool
	Keyings() int
}

// Switch checks a [drivers.Switch].
func Switch[S SwitchSimulator](t *testing.T, driver drivers.Driver, settings string, start func(testing.TB) S) {
	s := suite[drivers.Switch, S]{driver, settings, start, drivers.RoleSwitch, forNothing, readSwitch[S]}
	s.check(t, "switches", func(b *bench[drivers.Switch, S]) {
		for _, on := range []bool{false, true, true, false, false} {
			b.must("Set", b.device.Set(b.ctx, on))
			if b.sim.Keyed() != on {
				b.Errorf("Set(%v) returned before it took effect", on)
			}
			b.must("On", b.use(b.ctx))
		}
		if got := b.sim.Keyings(); got != 1 {
			b.Errorf("it went on %d times, want once", got)
		}
	})
	s.check(t, "goes off after an abort", func(b *bench[drivers.Switch, S]) {
		b.sim.Lag(2 * moment)
		ctx, cancel := context.WithTimeout(b.ctx, moment)
		defer cancel()
		_ = b.device.Set(ctx, true) // cut short, unless the switch needs no reply
		b.must("Set", b.device.Set(b.ctx, false))
		if on, err := b.device.On(b.ctx); on || err != nil || b.sim.Keyed() {
			b.Errorf("On gave %v, %v, and the line is %v; want it off", on, err, b.sim.Keyed())
		}
	})
	s.check(t, "goes off when replies are garbled", func(b *bench[drivers.Switch, S]) {
		if testing.Short() {
			b.Skip("may wait for a time-out")
		}
		b.sim.Garble(true)
		_ = b.device.Set(b.ctx, true) // the device obeys, whatever these two report
		_ = b.device.Set(b.ctx, false)
		Eventually(b, "it has gone on and off", func() bool { return b.sim.Keyings() == 1 && !b.sim.Keyed() })
	})
	s.run(t)
}

func readSwitch[S SwitchSimulator](ctx context.Context, line drivers.Switch, sim S) error {
	got, err := line.On(ctx)
	if want := sim.Keyed(); err == nil && got != want {
		return drivers.Refuse("the line reads %v, but is %v", got, want)
	}
	return err
}
