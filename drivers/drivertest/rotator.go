package drivertest

import (
	"context"
	"fmt"
	"math"
	"testing"

	"groundlink/drivers"
)

// RotatorSimulator is a rotator that arrives at once.
type RotatorSimulator interface {
	Simulator
	Position() drivers.AzEl
	Halts() int
}

// Rotator checks a [drivers.Rotator].
func Rotator[S RotatorSimulator](t *testing.T, driver drivers.Driver, settings string, start func(testing.TB) S) {
	s := suite[drivers.Rotator, S]{driver, settings, start, drivers.RoleRotator, forReply, readPosition[S]}
	s.check(t, "reaches its limits", func(b *bench[drivers.Rotator, S]) {
		limits := b.device.Limits()
		between := drivers.AzEl{
			Azimuth:   limits.Min.Azimuth*0.657 + limits.Max.Azimuth*0.343,
			Elevation: limits.Min.Elevation*0.52 + limits.Max.Elevation*0.48,
		}
		for _, to := range []drivers.AzEl{limits.Max, between, limits.Min} {
			b.must("Point", b.device.Point(b.ctx, to))
			Eventually(b, fmt.Sprint("it points at ", to), func() bool { return near(b.sim.Position(), to) })
			b.must("Position", b.use(b.ctx))
		}
	})
	s.check(t, "stays within its limits", func(b *bench[drivers.Rotator, S]) {
		limits, before := b.device.Limits(), b.sim.Position()
		for _, to := range []drivers.AzEl{
			{Azimuth: limits.Max.Azimuth + 1, Elevation: limits.Max.Elevation},
			{Azimuth: limits.Max.Azimuth, Elevation: limits.Min.Elevation - 1},
			{Azimuth: drivers.Degrees(math.NaN()), Elevation: limits.Max.Elevation},
		} {
			b.refused(fmt.Sprint("pointing at ", to), b.device.Point(b.ctx, to))
		}
		if after := b.sim.Position(); after != before {
			b.Errorf("it moved from %v to %v", before, after)
		}
	})
	s.check(t, "halts", func(b *bench[drivers.Rotator, S]) {
		for range 2 {
			before := b.sim.Halts()
			b.must("Halt", b.device.Halt(b.ctx))
			Eventually(b, "it halts", func() bool { return b.sim.Halts() > before })
		}
		b.must("Position", b.use(b.ctx))
	})
	s.run(t)
}

func readPosition[S RotatorSimulator](ctx context.Context, rotator drivers.Rotator, sim S) error {
	got, err := rotator.Position(ctx)
	if want := sim.Position(); err == nil && !near(got, want) {
		// A wrong answer must not pass for the failure that a fault calls for.
		return drivers.Refuse("the position reads %v, but is %v", got, want)
	}
	return err
}

// near allows for a protocol that counts whole degrees.
func near(a, b drivers.AzEl) bool {
	return math.Abs(float64(a.Azimuth-b.Azimuth)) <= 0.5 && math.Abs(float64(a.Elevation-b.Elevation)) <= 0.5
}
