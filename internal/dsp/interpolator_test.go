package dsp

import "testing"

func TestInterpolatorReadsBetweenSamplesAndFilters(t *testing.T) {
	const wanted, unwanted, first, step = 0.07, 0.3, 20.37, 2.503
	x := make([]complex64, 400)
	audio := make([]float32, len(x))
	for i := range x {
		x[i] = Phasor(wanted*float64(i)) + Phasor(unwanted*float64(i))
		audio[i] = real(x[i])
	}
	iq, heard := make([]complex64, 140), make([]float32, 140)
	NewInterpolator[complex64](0.18, 0.12, 50, 64).Read(iq, x, first, step)
	NewInterpolator[float32](0.18, 0.12, 50, 64).Read(heard, audio, first, step)
	for i := range iq {
		want := Phasor(wanted * (first + step*float64(i)))
		if miss := heard[i] - real(want); Power(iq[i]-want) > 1e-4 || miss*miss > 1e-4 {
			t.Fatalf("output %d: got %v and %v, want %v", i, iq[i], heard[i], want)
		}
	}
}
