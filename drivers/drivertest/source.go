package drivertest

import (
	"context"
	"fmt"
	"math"
	"math/cmplx"
	"testing"

	"groundlink/codecs"
	"groundlink/drivers"
)

// tolerance allows for samples of eight bits.
const tolerance = 0.02

// SampleSourceSimulator is a source that sends what it is fed, and zeros otherwise. If it also
// has the methods Center() codecs.Hertz and Gain() drivers.Gain, they are checked against what the
// driver reports.
type SampleSourceSimulator interface {
	Simulator
	Feed(samples codecs.Samples)
}

// SampleSource checks a live [drivers.SampleSource], with its [drivers.Tuner] and
// [drivers.GainControl] if it has them.
func SampleSource[S SampleSourceSimulator](t *testing.T, driver drivers.Driver, settings string, start func(testing.TB) S) {
	s := suite[drivers.SampleSource, S]{driver, settings, start, drivers.RoleSampleSource, forData,
		func(ctx context.Context, source drivers.SampleSource, _ S) error {
			return source.ReadSamples(ctx, &drivers.Block{})
		},
	}
	s.check(t, "delivers what it hears", checkSamples[S])
	s.check(t, "tunes", checkTuner[S])
	s.check(t, "sets its gain", checkGain[S])
	s.run(t)
}

// pattern is count samples, none near zero and each unlike its neighbours.
func pattern(kind codecs.SampleKind, count int) (samples codecs.Samples) {
	for i := range count {
		sample := complex64(cmplx.Rect(0.8, float64(i*i%1009)))
		if kind == codecs.IQ {
			samples.IQ = append(samples.IQ, sample)
		} else {
			samples.Real = append(samples.Real, 0.5+real(sample)/2)
		}
	}
	return samples
}

func at(samples codecs.Samples, i int) complex128 {
	if len(samples.IQ) > 0 {
		return complex128(samples.IQ[i])
	}
	return complex(float64(samples.Real[i]), 0)
}

// trimmed leaves out the silence at both ends.
func trimmed(samples codecs.Samples) codecs.Samples {
	from, to := 0, samples.Len()
	for from < to && cmplx.Abs(at(samples, from)) < tolerance {
		from++
	}
	for from < to && cmplx.Abs(at(samples, to-1)) < tolerance {
		to--
	}
	return samples.Slice(from, to)
}

func compare(got, want codecs.Samples) error {
	if len(got.IQ) != len(want.IQ) || len(got.Real) != len(want.Real) {
		return fmt.Errorf("got %d IQ and %d real samples, want %d and %d", len(got.IQ), len(got.Real), len(want.IQ), len(want.Real))
	}
	for i := range want.Len() {
		if !(cmplx.Abs(at(got, i)-at(want, i)) <= tolerance) {
			return fmt.Errorf("sample %d is %.3f, want %.3f", i, at(got, i), at(want, i))
		}
	}
	return nil
}

func checkSamples[S SampleSourceSimulator](b *bench[drivers.SampleSource, S]) {
	info := b.device.Source()
	want := pattern(info.Kind, 1001+int(info.Rate/20))
	var block drivers.Block
	var got codecs.Samples
	for next := uint64(0); got.Len() < want.Len(); next += uint64(block.Len()) {
		b.must("ReadSamples", b.device.ReadSamples(b.ctx, &block))
		if block.Index != next || block.Overrun || block.Len() == 0 {
			b.Fatalf("got %d samples at index %d with overrun %v, want some at %d", block.Len(), block.Index, block.Overrun, next)
		}
		if seconds := float64(block.Len()) / info.Rate; info.Kind != codecs.SoftBits && seconds > 0.1 {
			b.Fatalf("one block holds %g s", seconds)
		}
		if next == 0 {
			b.sim.Feed(want)
		}
		got.Append(trimmed(block.Samples))
	}
	b.must("the samples", compare(got, want))
}

func checkTuner[S SampleSourceSimulator](b *bench[drivers.SampleSource, S]) {
	tuner, tunes := b.device.(drivers.Tuner)
	if !tunes {
		b.Skip("it has no tuner")
	}
	sim, tells := any(b.sim).(interface{ Center() codecs.Hertz })
	wanted := []codecs.Hertz{437_123_456}
	for _, band := range tuner.Bands() {
		wanted = append(wanted, band.From, band.To)
	}
	for _, center := range wanted {
		got, err := tuner.Tune(b.ctx, center)
		b.must("Tune", err)
		if math.Abs(float64(got-center)) > 100 {
			b.Errorf("asked for %v, and got %v", center, got)
		}
		Eventually(b, fmt.Sprint("it is tuned to ", got), func() bool { return !tells || sim.Center() == got })
	}
	for _, center := range []codecs.Hertz{900e9, -1, codecs.Hertz(math.NaN())} {
		_, err := tuner.Tune(b.ctx, center)
		b.refused(fmt.Sprint("tuning to ", center), err)
	}
}

func checkGain[S SampleSourceSimulator](b *bench[drivers.SampleSource, S]) {
	control, controls := b.device.(drivers.GainControl)
	if !controls {
		b.Skip("it has no gain control")
	}
	sim, tells := any(b.sim).(interface{ Gain() drivers.Gain })
	for _, gain := range []drivers.Gain{{DB: 18.3}, {Auto: true}, {DB: 7}} {
		got, err := control.SetGain(b.ctx, gain)
		b.must("SetGain", err)
		if got.Auto != gain.Auto || math.Abs(got.DB-gain.DB) > 3 {
			b.Errorf("asked for %+v, and got %+v", gain, got)
		}
		Eventually(b, fmt.Sprintf("the gain is %+v", got), func() bool { return !tells || sim.Gain() == got })
	}
	for _, db := range []float64{500, math.NaN()} {
		_, err := control.SetGain(b.ctx, drivers.Gain{DB: db})
		b.refused(fmt.Sprint("a gain of ", db), err)
	}
}
