package dsp

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func randomIQ(seed uint64, count int) []complex64 {
	rng := rand.New(rand.NewPCG(seed, 0))
	x := make([]complex64, count)
	for i := range x {
		x[i] = complex(float32(rng.NormFloat64()), float32(rng.NormFloat64()))
	}
	return x
}

func randomReal(seed uint64, count int) []float32 { return Floats(randomIQ(seed, count))[:count] }

func checkClose[T Sample](t *testing.T, what string, got, want []T, tolerance float64) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("%s: %d samples, want %d", what, len(got), len(want))
	}
	for i, v := range floats(got) {
		if !(math.Abs(float64(v-floats(want)[i])) <= tolerance) {
			at := i / width[T]()
			t.Fatalf("%s: sample %d of %d is %v, want %v", what, at, len(got), got[at], want[at])
		}
	}
}

func TestFFTAgainstGonum(t *testing.T) {
	for size := 1; size <= 8192; size *= 2 {
		x := randomIQ(1, size)
		wide := make([]complex128, size)
		for i, v := range x {
			wide[i] = complex128(v)
		}
		forward, inverse := make([]complex64, size), make([]complex64, size)
		oracle := fourier.NewCmplxFFT(size)
		coefficients, sequence := oracle.Coefficients(nil, wide), oracle.Sequence(nil, wide)
		for i := range x {
			forward[i], inverse[i] = complex64(coefficients[i]), complex64(sequence[i])
		}
		fft, got, tolerance := NewFFT(size), make([]complex64, size), 2e-6*math.Sqrt(float64(size))
		fft.Forward(got, x)
		checkClose(t, "forward", got, forward, tolerance)
		fft.Inverse(x, x)
		checkClose(t, "inverse in place", x, inverse, tolerance)
	}
}

func TestTrigonometry(t *testing.T) {
	for _, v := range append(randomIQ(2, 10000), 0, 1, -1, 1i, -1i, 1e-30+1e-30i) {
		if got, want := Atan2(imag(v), real(v)), cmplx.Phase(complex128(v)); !(math.Abs(float64(got)-want) < 1e-5) {
			t.Fatalf("the angle of %v is %v, want %v", v, got, want)
		}
		turns := 100 * float64(real(v))
		if got, want := phasor(turns), cmplx.Rect(1, 2*math.Pi*turns); cmplx.Abs(got-want) > 1e-10 {
			t.Fatalf("%v turns give %v, want %v", turns, got, want)
		}
	}
}

func TestFIRInPieces(t *testing.T) {
	x, taps := randomIQ(3, 500), randomReal(4, 23)
	want := make([]complex64, len(x))
	for i := range want {
		for k, tap := range taps[:min(len(taps), i+1)] {
			want[i] += x[i-k] * complex(tap, 0)
		}
	}
	whole := NewFIR[complex64](taps).Append(nil, x)
	checkClose(t, "whole", whole, want, 1e-5)
	for _, size := range []int{1, 7, 100} {
		var got []complex64
		fir := NewFIR[complex64](taps)
		for piece := range slices.Chunk(x, size) {
			got = fir.Append(got, piece)
		}
		checkClose(t, "in pieces", got, whole, 0)
	}
}

func gainAt(taps []float32, frequency float64) float64 {
	var sum complex128
	for i, tap := range taps {
		sum += cmplx.Rect(float64(tap), 2*math.Pi*frequency*float64(i))
	}
	return cmplx.Abs(sum)
}

func TestFilterShapes(t *testing.T) {
	lowPass, pulse := LowPass(0.1, 0.04, 60), RootRaisedCosine(0.25, 4, 32)
	for f := 0.0; f < 0.5; f += 0.001 {
		if gain := gainAt(lowPass, f); f < 0.08 && math.Abs(gain-1) > 0.002 || f > 0.12 && gain > 0.0012 {
			t.Fatalf("the low-pass gain at %.3f is %g", f, gain)
		}
		want := math.Cos(math.Pi / 2 * min(1, max(0, (4*f-0.375)/0.25)))
		if gain := gainAt(pulse, f); math.Abs(gain-want) > 0.05 {
			t.Fatalf("the root-raised-cosine gain at %.3f is %g, want %g", f, gain, want)
		}
	}
}
