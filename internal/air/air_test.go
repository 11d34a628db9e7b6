package air

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"groundlink/internal/dsp"
)

// Error rates hang on the tails, so they are checked out to where few draws land.
func TestNoiseIsGaussianAndWhite(t *testing.T) {
	x := make([]complex64, 2_000_000)
	AddNoise(x, 2, rand.New(rand.NewPCG(1, 2)))
	const step, bins = 0.25, 36
	var counts [bins]float64
	for _, v := range dsp.Floats(x) {
		counts[min(max(int(math.Floor(float64(v)/step))+bins/2, 0), bins-1)]++
	}
	below, total := 0.0, float64(2*len(x))
	for bin, count := range counts {
		upTo := math.Erfc(-step*float64(bin+1-bins/2)/math.Sqrt2) / 2
		if bin == bins-1 {
			upTo = 1
		}
		if want := (upTo - below) * total; math.Abs(count-want) > 4*math.Sqrt(want) {
			t.Errorf("%.0f draws from %g sigma, want %.0f", count, step*float64(bin-bins/2), want)
		}
		below = upTo
	}
	for lag := 1; lag < 4; lag++ {
		parts := dsp.Floats(x)
		if correlation := float64(dsp.Dot(parts, parts[lag:])) / total; math.Abs(correlation) > 4/math.Sqrt(total) {
			t.Errorf("the correlation at %d is %g", lag, correlation)
		}
	}
}

func TestCarrierFollowsOffsetAndDrift(t *testing.T) {
	const rate = 48000
	got := New(Conditions{Offset: 1000, Drift: -300}, rate, 1).Append(nil, slices.Repeat([]complex64{1}, 2*rate))
	for _, at := range []int{0, rate, 2*rate - 2} {
		frequency := cmplx.Phase(complex128(dsp.MulConj(got[at+1], got[at]))) * rate / (2 * math.Pi)
		if want := 1000 - 300*float64(at)/rate; math.Abs(frequency-want) > 0.5 {
			t.Errorf("at sample %d the carrier is at %.1f Hz, want %.1f", at, frequency, want)
		}
	}
}

func TestAnySplitGivesTheSamePath(t *testing.T) {
	conditions := Conditions{Offset: 500, Drift: 10, ClockPPM: 100, Fading: 20, Noise: 0.1}
	x := slices.Repeat([]complex64{1, 1i, -1}, 2000)
	var pieces []complex64
	path := New(conditions, 48000, 7)
	for piece := range slices.Chunk(x, 13) {
		pieces = path.Append(pieces, piece)
	}
	if !slices.Equal(pieces, New(conditions, 48000, 7).Append(nil, x)) {
		t.Error("the samples differ")
	}
}

func BenchmarkPath(b *testing.B) {
	const rate = 3e6
	path, x := New(Conditions{Offset: 55000, Drift: 700, ClockPPM: 50, Noise: 1}, rate, 1), make([]complex64, rate/50)
	var out []complex64
	for b.Loop() {
		out = path.Append(out[:0], x)
	}
	b.ReportMetric(100*b.Elapsed().Seconds()/float64(b.N)*50, "%core")
}
