package dsp

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

// eachShape calls check with lengths around every block size of the kernels, at odd alignments.
func eachShape(check func(count, offset int)) {
	for count := range 150 {
		check(count, count%5)
	}
	check(1001, 3)
}

// checkTwins runs a kernel and its twin on copies of one buffer, which has guards at both ends.
func checkTwins[T Sample](t *testing.T, name string, initial []T, count, offset int, tolerance float64, kernel, twin func(dst []T)) {
	t.Helper()
	got, want := slices.Clone(initial), slices.Clone(initial)
	kernel(got[offset:][:count])
	twin(want[offset:][:count])
	checkClose(t, fmt.Sprintf("%s of %d", name, count), got, want, tolerance)
}

func TestTwinsOfSums(t *testing.T) {
	t.Log("assembly in use:", accelerated)
	iq, other, taps := randomIQ(1, 1100), randomIQ(2, 1100), randomReal(3, 1100)
	eachShape(func(count, offset int) {
		x, y, h := iq[offset:][:count], other[1:][:count], taps[2:][:count]
		checkClose(t, fmt.Sprint("sums of ", count),
			[]complex64{complex(Dot(Floats(x), h), Energy(x)/100), DotComplex(x, h), DotConj(x, y)},
			[]complex64{complex(dotGo(Floats(x), h), dotGo(Floats(x), Floats(x))/100), dotComplexGo(x, h), dotConjGo(x, y)}, 2e-4)
	})
}

func TestTwinsOfElements(t *testing.T) {
	a, b, x, reals := randomIQ(1, 1100), randomIQ(2, 1100), randomIQ(3, 1100), randomReal(4, 1300)
	copy(x, []complex64{0, 1, -1, 1i, -1i, 1e-30 - 1e-30i, complex(float32(math.Copysign(0, -1)), 0)})
	data := make([]byte, 2200)
	for i := range data {
		data[i] = byte(math.Float32bits(Floats(a)[i]))
	}
	eachShape(func(n, at int) {
		checkTwins(t, "multiply", x, n, at, 2e-6, func(d []complex64) { Multiply(d, a, b) }, func(d []complex64) { multiplyGo(d, a, b) })
		checkTwins(t, "multiplyConj", x, n, at, 2e-6, func(d []complex64) { MultiplyConj(d, d, b) }, func(d []complex64) { multiplyConjGo(d, d, b) })
		checkTwins(t, "mix", x, n, at, 4e-6, func(d []complex64) { mix(d, a, b, 0.6+0.8i) }, func(d []complex64) { mixGo(d, a, b, 0.6+0.8i) })
		checkTwins(t, "powers", reals, n, at, 4e-6, func(d []float32) { Powers(d, x) }, func(d []float32) { powersGo(d, x) })
		checkTwins(t, "angles", reals, n, at, 1e-6, func(d []float32) { Angles(d, x) }, func(d []float32) { anglesGo(d, x) })
		checkTwins(t, "addScaled", reals, n, at, 1e-6,
			func(d []float32) { AddScaled(d, reals, 0.3) }, func(d []float32) { addScaledGo(d, reals, 0.3) })
		checkTwins(t, "scale", reals, n, at, 0, func(d []float32) { Scale(d, 0.3) }, func(d []float32) { scaleGo(d, 0.3) })
		checkTwins(t, "fromUint8", reals, n, at, 0, func(d []float32) { FromUint8(d, data[1:]) }, func(d []float32) { fromUint8Go(d, data[1:]) })
		checkTwins(t, "fromInt16", reals, n, at, 0, func(d []float32) { FromInt16(d, data[1:]) }, func(d []float32) { fromInt16Go(d, data[1:]) })
	})
}

func TestTwinsOfFilters(t *testing.T) {
	x, initial := randomReal(1, 20000), randomReal(2, 2100)
	eachShape(func(n, at int) {
		taps, spacing := x[100:][:1+n%37], 1+n%3
		checkTwins(t, "correlate", initial, n, at, 1e-5,
			func(d []float32) { Correlate(d, x[at:], taps, spacing) }, func(d []float32) { correlateGo(d, x[at:], taps, spacing) })
	})
	for _, ratio := range []float64{0.013, 0.8, 1.0001, 3, 7.77} {
		for _, p := range []*phases{&NewResampler(ratio, 1, 0).phases, &NewRealResampler(ratio, 1, 0.7).phases} {
			for _, n := range []int{1, 2, 301} {
				checkTwins(t, "polyphase", initial, n*p.width, 1, 2e-6,
					func(d []float32) { polyphase(d, x, p, p.limit/3) }, func(d []float32) { polyphaseGo(d, x, p, p.limit/3) })
			}
		}
	}
}

func TestTwinsOfFFTPasses(t *testing.T) {
	for size := 4; size <= 512; size *= 2 {
		x, initial, run := randomIQ(1, size), randomIQ(2, size+2), 1
		for _, twiddles := range NewFFT(size).twiddles {
			checkTwins(t, "radix4", initial, size, 1, 2e-6,
				func(d []complex64) { radix4(d, x, twiddles, run) }, func(d []complex64) { radix4Go(d, x, twiddles, run) })
			run *= 4
		}
		checkTwins(t, "radix2", initial, size, 1, 0, func(d []complex64) { radix2(d, x) }, func(d []complex64) { radix2Go(d, x) })
	}
}

func BenchmarkKernels(b *testing.B) {
	const count = 2048
	x, taps, iq, reals := randomIQ(1, count+64), randomReal(2, 32), make([]complex64, 0, 100*count), make([]float32, count)
	mixer, fft, small := &Mixer{Frequency: 0.1}, NewFFT(count), NewFFT(256)
	down, up := NewResampler(3e6, 2.4e6, 1.7e6), NewResampler(48e3, 3e6, 38e3)
	for _, kernel := range []struct {
		name    string
		samples int
		run     func()
	}{
		{"DotConj", count, func() { DotConj(x, x[:count]) }},
		{"Correlate32", count, func() { Correlate(iq[:count], x, taps, 1) }},
		{"Angles", count, func() { Angles(reals, x) }},
		{"Mixer", count, func() { mixer.Append(iq, x[:count]) }},
		{"FFT2048", count, func() { fft.Forward(iq[:count], x) }},
		{"InverseFFT256", 256, func() { small.Inverse(iq[:256], x) }},
		{"ResampleDown", count, func() { down.Append(iq, x[:count]) }},
		{"ResampleUp", count * 125 / 2, func() { up.Append(iq, x[:count]) }},
	} {
		b.Run(kernel.name, func(b *testing.B) {
			for b.Loop() {
				kernel.run()
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N)/float64(kernel.samples), "ns/sample")
		})
	}
}
