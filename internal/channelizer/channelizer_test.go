package channelizer

import (
	"fmt"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"groundlink/internal/dsp"
	"groundlink/internal/testenv"
)

const rate, bandwidth = 48000, 36000

// streamRates take both paths, with simple and awkward ratios.
var streamRates = []float64{48000, 44100, 96000, 250000, 960000, 2048000, 2400001}

func tone(frequency float64, count int) []complex64 {
	x := make([]complex64, count)
	for i := range x {
		x[i] = dsp.Phasor(frequency * float64(i))
	}
	return x
}

func noise(count int) []complex64 {
	rng, x := rand.New(rand.NewPCG(1, 1)), make([]complex64, count)
	for i := range x {
		x[i] = complex(float32(rng.NormFloat64()), float32(rng.NormFloat64()))
	}
	return x
}

func collect(into *[]complex64) func([]complex64) {
	return func(iq []complex64) { *into = append(*into, iq...) }
}

func extract(from, offset float64, x []complex64, piece int) (out []complex64) {
	bank := New(from)
	channel := bank.Add(offset, rate, bandwidth, collect(&out))
	for part := range slices.Chunk(x, piece) {
		bank.Write(part)
	}
	bank.Remove(channel)
	return out
}

const edge = 100 // outputs that the start or the end of a stream disturbs

func TestToneKeepsItsLevelPhaseAndTime(t *testing.T) {
	for _, from := range streamRates {
		for _, offset := range []float64{0, 1234.5, -0.499 * from} {
			for _, frequency := range []float64{-bandwidth / 2, 3000} {
				x := tone((offset+frequency)/from, int(from/50))
				got := extract(from, offset, x, len(x))
				if want := float64(len(x)) * rate / from; math.Abs(float64(len(got))-want) > 1.5 {
					t.Fatalf("from %g: %d samples, want %g", from, len(got), want)
				}
				for i, want := range tone(frequency/rate, len(got)-edge) {
					if i >= edge && cmplx.Abs(complex128(got[i]-want)) > 4e-3 {
						t.Fatalf("from %g at %g%+g: sample %d is %v, want %v", from, offset, frequency, i, got[i], want)
					}
				}
			}
		}
	}
}

func TestRejection(t *testing.T) {
	const offset = 10300
	for _, from := range streamRates[2:] {
		for away := float64(rate - bandwidth/2); away < from/2; away *= -1.21 {
			got := extract(from, offset, tone((offset+away)/from, int(from/100)), 5000)
			got = got[edge : len(got)-edge]
			if level := 10 * math.Log10(float64(dsp.Energy(got))/float64(len(got))); level > -75 {
				t.Errorf("from %g: a signal %.0f Hz away comes through at %.1f dB", from, away, level)
			}
		}
	}
}

func TestAnySplitGivesTheSameSamples(t *testing.T) {
	for _, from := range streamRates {
		x := noise(int(from / 40))
		whole := extract(from, 5000, x, len(x))
		for _, piece := range []int{1, 777, 5000} {
			if !slices.Equal(extract(from, 5000, x, piece), whole) {
				t.Errorf("from %g: pieces of %d give other samples", from, piece)
			}
		}
	}
}

// A sweep of many bins must leave no click: the phase never steps by more than the offset explains.
func TestRetuningKeepsThePhase(t *testing.T) {
	const carrier, reach = 20000, 1000
	for _, from := range streamRates[2:] {
		var got []complex64
		bank, step := New(from), 0.0
		channel := bank.Add(carrier, rate, bandwidth, collect(&got))
		for piece := range slices.Chunk(tone(carrier/from, int(from/10)), int(from/300)) {
			bank.Write(piece)
			step++
			channel.Tune(carrier + reach*math.Sin(step))
		}
		fastest := 0.0
		for i := edge; i < len(got); i++ {
			fastest = max(fastest, cmplx.Abs(complex128(got[i]-got[i-1]))*rate/(2*math.Pi))
		}
		if fastest < 0.9*reach || fastest > 1.25*reach {
			t.Errorf("from %g: the phase moves at up to %.0f Hz, want about %d", from, fastest, reach)
		}
	}
}

func TestLateChannelKnowsItsOriginAndDisturbsNoOther(t *testing.T) {
	const from, added, pulse = 2.4e6, 10007, 30000
	x := make([]complex64, 60000)
	x[pulse] = 1
	var first, late []complex64
	bank := New(from)
	steady := bank.Add(0, rate, bandwidth, collect(&first))
	bank.Write(x[:added])
	channel := bank.Add(300e3, rate, bandwidth, collect(&late))
	bank.Write(x[added : pulse+2000])
	bank.Remove(channel)
	bank.Write(x[pulse+2000:])
	bank.Remove(steady)

	var moment, weight float64
	for i, v := range late {
		power := math.Pow(float64(dsp.Power(v)), 2)
		moment, weight = moment+float64(i)*power, weight+power
	}
	if at := channel.Origin() + moment/weight*from/rate; math.Abs(at-pulse) > 0.2*from/rate {
		t.Errorf("the pulse is at sample %.1f, want %d", at, pulse)
	}
	if !slices.Equal(first, extract(from, 0, x, len(x))) {
		t.Error("the other channel changed")
	}
}

func TestDelayAndMemoryAtAnyRate(t *testing.T) {
	for _, rates := range [][2]float64{{100, 100}, {8000, 48000}, {12000, 4000}, {960e3, 48e3}, {3e6, 2.4e6}, {2.4e6, 2000}, {200e6, 1000}} {
		var before, after runtime.MemStats
		from, to, delivered, written := rates[0], rates[1], 0, 0
		x := make([]complex64, int(min(1<<15, math.Ceil(from/1000))))
		runtime.ReadMemStats(&before)
		bank := New(from)
		bank.Add(from/10, to, 0.7*min(from, to), func(iq []complex64) { delivered += len(iq) })
		write := func() {
			bank.Write(x)
			written += len(x)
			if delay := float64(written)/from - float64(delivered)/to; delay > 0.02 {
				t.Fatalf("%v: the output trails by %.3f s", rates, delay)
			}
		}
		for range 150 {
			write()
		}
		if allocations := testing.AllocsPerRun(20, write); allocations > 0 {
			t.Errorf("%v: %g allocations in the steady state", rates, allocations)
		}
		if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 8<<20 {
			t.Errorf("%v: %d bytes were allocated", rates, after.TotalAlloc-before.TotalAlloc)
		}
	}
}

// The noise fills the channel's flat part, and a neighbour 40 dB stronger sits just outside it.
const scipyChannel = `
import sys, numpy as np
from scipy import signal
rng, n = np.random.default_rng(1), np.arange(96000)
def band(): return signal.fftconvolve(rng.normal(size=len(n)) + 1j * rng.normal(size=len(n)), signal.firwin(4001, 16e3, fs=960e3, window=("kaiser", 10)), "same")
x = (band() + 100 * band() * np.exp(2j * np.pi * 50e3 / 960e3 * n)) * np.exp(2j * np.pi * 123456 / 960e3 * n)
y = signal.resample_poly(x * np.exp(-2j * np.pi * 123456 / 960e3 * n), 1, 20, window=("kaiser", 9))
np.concatenate([x, y]).astype("<c8").tofile(sys.argv[1])
`

func TestAgainstSciPy(t *testing.T) {
	if testing.Short() {
		t.Skip("runs Python")
	}
	path := filepath.Join(t.TempDir(), "signals")
	testenv.Run(t, testenv.Python(t, "scipy"), "-c", scipyChannel, path)
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	both := make([]complex64, len(data)/8)
	dsp.FromFloat32(dsp.Floats(both), data)
	want := both[96000+edge : len(both)-edge]
	difference := extract(960e3, 123456, both[:96000], 10000)[edge:][:len(want)]
	dsp.AddScaled(difference, want, -1)
	if level := 10 * math.Log10(float64(dsp.Energy(difference)/dsp.Energy(want))); level > -40 {
		t.Errorf("the difference is %.1f dB below the signal, want 40", -level)
	}
}

func BenchmarkBank(b *testing.B) {
	for _, c := range []struct {
		from, to, bandwidth float64
		channels            int
	}{{96e3, rate, bandwidth, 1}, {960e3, rate, bandwidth, 1}, {2.4e6, rate, bandwidth, 16}, {4e6, 2.4e6, 1.75e6, 1}} {
		b.Run(fmt.Sprintf("%d from %.0f", c.channels, c.from), func(b *testing.B) {
			bank, x := New(c.from), noise(int(c.from/50))
			for i := range c.channels {
				bank.Add(float64(i+1)*c.from/41, c.to, c.bandwidth, func([]complex64) {})
			}
			for b.Loop() {
				bank.Write(x)
			}
			b.ReportMetric(100*b.Elapsed().Seconds()/float64(b.N)*50, "%core")
		})
	}
}
