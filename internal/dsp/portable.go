package dsp

// These kernels are built everywhere, and define the right answer for their assembly twins.

func dotGo(x, taps []float32) float32 {
	// Four sums let the processor overlap the additions.
	var a, b, c, d float32
	for ; len(taps) >= 4 && len(x) >= 4; x, taps = x[4:], taps[4:] {
		a, b, c, d = a+x[0]*taps[0], b+x[1]*taps[1], c+x[2]*taps[2], d+x[3]*taps[3]
	}
	for i, tap := range taps {
		a += x[i] * tap
	}
	return a + b + c + d
}

func dotComplexGo(x []complex64, taps []float32) complex64 {
	var re, im float32
	for i, tap := range taps {
		re, im = re+real(x[i])*tap, im+imag(x[i])*tap
	}
	return complex(re, im)
}

func dotConjGo(x, pattern []complex64) (sum complex64) {
	for i, p := range pattern {
		sum += MulConj(x[i], p)
	}
	return sum
}

func correlateGo(dst, x, taps []float32, spacing int) {
	for ; len(dst) >= 4; dst, x = dst[4:], x[4:] {
		var a, b, c, d float32
		for k, tap := range taps {
			v := x[k*spacing:][:4]
			a, b, c, d = a+v[0]*tap, b+v[1]*tap, c+v[2]*tap, d+v[3]*tap
		}
		dst[0], dst[1], dst[2], dst[3] = a, b, c, d
	}
	for i := range dst {
		var sum float32
		for k, tap := range taps {
			sum += x[i+k*spacing] * tap
		}
		dst[i] = sum
	}
}

func multiplyGo(dst, a, b []complex64) {
	for i := range dst {
		dst[i] = Mul(a[i], b[i])
	}
}

func multiplyConjGo(dst, a, b []complex64) {
	for i := range dst {
		dst[i] = MulConj(a[i], b[i])
	}
}

func powersGo(dst []float32, x []complex64) {
	for i := range dst {
		dst[i] = Power(x[i])
	}
}

func anglesGo(dst []float32, x []complex64) {
	for i := range dst {
		dst[i] = Atan2(imag(x[i]), real(x[i]))
	}
}

func addScaledGo(dst, x []float32, gain float32) {
	for i := range dst {
		dst[i] += gain * x[i]
	}
}

func scaleGo(x []float32, gain float32) {
	for i := range x {
		x[i] *= gain
	}
}

func mixGo(dst, x, turns []complex64, phase complex64) {
	for i := range dst {
		dst[i] = Mul(Mul(x[i], turns[i]), phase)
	}
}

func polyphaseGo(dst, x []float32, p *phases, phase uint64) {
	stride, step := p.stride(), p.step%p.limit
	for out, at := 0, 0; out < len(dst); out, at = out+p.width, at+stride {
		row, window := p.rows[int(phase>>phaseBits)*p.rowSize:][:p.rowSize], x[at:]
		var a, b, c, d float32
		for ; len(row) >= 4 && len(window) >= 4; row, window = row[4:], window[4:] {
			a, b, c, d = a+window[0]*row[0], b+window[1]*row[1], c+window[2]*row[2], d+window[3]*row[3]
		}
		if p.width == 1 {
			dst[out] = a + c + (b + d)
		} else {
			dst[out], dst[out+1] = a+c, b+d
		}
		if phase += step; phase >= p.limit {
			phase, at = phase-p.limit, at+p.width
		}
	}
}
