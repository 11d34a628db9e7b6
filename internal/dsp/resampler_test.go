package dsp

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"testing"
)

func tone(frequency float64, count int) []complex64 {
	x := make([]complex64, count)
	for i := range x {
		x[i] = complex64(cmplx.Rect(1, 2*math.Pi*frequency*float64(i)))
	}
	return x
}

func TestMixerKeepsItsPhase(t *testing.T) {
	var mixer Mixer
	var got, want []complex64
	turns := 0.0
	for i, count := range []int{50, 1, 127, 129, 100000, 3, 40, 700} {
		mixer.Frequency = []float64{0, 0.1234567, 0.1234567, -0.4}[i%4]
		x := slices.Repeat([]complex64{1}, count)
		got = append(got, mixer.Append(x[:0], x)...)
		for range count {
			want = append(want, complex64(cmplx.Rect(1, 2*math.Pi*turns)))
			turns = math.Mod(turns+mixer.Frequency, 1)
		}
	}
	checkClose(t, "mixed", got, want, 1e-6)
}

var ratios = [][2]float64{
	{48000, 38400}, {44100, 48000}, {3e6, 2.4e6}, {48000, 48004.8}, {9600, 3e6}, {960e3, 48e3}, {2.4e6, 19201}, {1e6, 1e3},
}

// A tone must come out as the same tone, at the same moments, with nothing beside it.
func TestResamplerGivesTheSameTone(t *testing.T) {
	for _, rates := range ratios {
		from, to := rates[0], rates[1]
		lower := min(from, to)
		count, edge := int(200*from/lower), int(30*to/lower)
		for _, frequency := range []float64{0, 0.13 * lower, -0.4 * lower} {
			r := NewResampler(from, to, 0.8*lower)
			got := r.Flush(r.Append(nil, tone(frequency/from, count)))
			if want := float64(count) * to / from; math.Abs(float64(len(got))-want) > 1.5 {
				t.Fatalf("%v: %d outputs, want %g", rates, len(got), want)
			}
			want := tone(frequency/to, len(got))
			checkClose(t, fmt.Sprint(rates, frequency), got[edge:len(got)-edge], want[edge:len(got)-edge], 3e-3)
		}
	}
}

func TestResamplerRejectsAliases(t *testing.T) {
	for _, rates := range [][2]float64{{96e3, 38400}, {960e3, 48e3}, {1e6, 7001}} {
		from, to := rates[0], rates[1]
		for frequency := 0.6 * to; frequency < from/2; frequency *= 1.07 {
			got := NewResampler(from, to, 0.8*to).Append(nil, tone(frequency/from, int(50*from/to)))[20:]
			if level := 10 * math.Log10(float64(Energy(got))/float64(len(got))); level > -75 {
				t.Errorf("%v: %.0f Hz comes through at %.1f dB", rates, frequency, level)
			}
		}
	}
}

func TestResamplerInPieces(t *testing.T) {
	for _, rates := range ratios {
		x := randomReal(1, int(100*max(1, rates[0]/rates[1])))
		resample := func(size int) (out []float32) {
			r := NewRealResampler(rates[0], rates[1], 0.7*min(rates[0], rates[1]))
			for piece := range slices.Chunk(x, size) {
				out = r.Append(out, piece)
			}
			return r.Flush(out)
		}
		checkClose(t, fmt.Sprint(rates), resample(7), resample(len(x)), 0)
	}
}

func TestResamplerStaysSmallAtAbsurdRatios(t *testing.T) {
	for _, rates := range [][2]float64{{200e6, 100}, {1e12, 1}, {100, 200e6}, {200e6, 199999999}} {
		r := NewResampler(rates[0], rates[1], 2*rates[1])
		x := make([]complex64, int(min(1e5, 1e5*rates[0]/rates[1])))
		out, held := r.Append(r.Append(nil, x), x), 0
		if allocations := testing.AllocsPerRun(3, func() { out = r.Append(out[:0], x) }); allocations > 0 {
			t.Errorf("%v: %g allocations in the steady state", rates, allocations)
		}
		for stage := r; stage != nil; stage = stage.coarse {
			held += 4*cap(stage.rows) + 8*cap(stage.held) + 8*cap(stage.between)
		}
		if held > 1<<20 {
			t.Errorf("%v: %d bytes are held", rates, held)
		}
	}
}
