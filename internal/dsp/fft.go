package dsp

import (
	"math/bits"
	"slices"
)

// FFT is a Fourier transform whose size is a power of two. It is Stockham's, which needs no
// reordering, in single precision: many times quicker than gonum's, which is in double.
type FFT struct {
	// twiddles holds, for each radix-4 pass, its first, second and third powers in turn.
	twiddles [][]complex64
	scratch  [2][]complex64
}

// NewFFT panics unless size is a power of two.
func NewFFT(size int) *FFT {
	if bits.OnesCount(uint(size)) != 1 {
		panic("dsp: the size of an FFT must be a power of two")
	}
	f := &FFT{scratch: [2][]complex64{make([]complex64, size), make([]complex64, size)}}
	for length := size; length >= 4; length /= 4 {
		twiddles := make([]complex64, 0, 3*length/4)
		for power := 1; power <= 3; power++ {
			for i := range length / 4 {
				twiddles = append(twiddles, Phasor(-float64(power*i)/float64(length)))
			}
		}
		f.twiddles = append(f.twiddles, twiddles)
	}
	return f
}

// Size returns the number of points.
func (f *FFT) Size() int { return len(f.scratch[0]) }

// Forward sets dst[k] to the sum of x[n] * exp(-2 pi i k n / size). dst may be x.
func (f *FFT) Forward(dst, x []complex64) {
	size := f.Size()
	dst, x = dst[:size], x[:size]
	if size == 1 {
		dst[0] = x[0]
		return
	}
	run := 1
	for pass, twiddles := range f.twiddles {
		out := f.scratch[pass%2]
		if 4*run == size {
			out = dst // the last pass writes where it reads, so this is safe even if dst is x
		}
		radix4(out, x, twiddles, run)
		x, run = out, 4*run
	}
	if run < size {
		radix2(dst, x)
	}
}

// Inverse sets dst[n] to the sum of x[k] * exp(2 pi i k n / size), not divided by the size. dst
// may be x.
func (f *FFT) Inverse(dst, x []complex64) {
	f.Forward(dst, x)
	slices.Reverse(dst[1:f.Size()])
}

// radix4Go splits each of run interleaved transforms into four of a quarter the length.
func radix4Go(dst, x, twiddles []complex64, run int) {
	quarter, count := len(x)/4, len(twiddles)/3
	for p := range count {
		w1, w2, w3 := twiddles[p], twiddles[count+p], twiddles[2*count+p]
		in, out := x[p*run:], dst[4*p*run:]
		for q := range run {
			a, b, c, d := in[q], in[q+quarter], in[q+2*quarter], in[q+3*quarter]
			even, odd, difference := a+c, b+d, a-c
			turned := complex(imag(b)-imag(d), real(d)-real(b)) // -i (b - d)
			out[q], out[q+run] = even+odd, Mul(difference+turned, w1)
			out[q+2*run], out[q+3*run] = Mul(even-odd, w2), Mul(difference-turned, w3)
		}
	}
}

func radix2Go(dst, x []complex64) {
	half := len(x) / 2
	for i := range half {
		dst[i], dst[half+i] = x[i]+x[half+i], x[i]-x[half+i]
	}
}
