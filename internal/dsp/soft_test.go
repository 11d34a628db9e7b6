package dsp

import (
	"math"
	"testing"
)

func TestSoftSignFollowsTanh(t *testing.T) {
	for ratio := -9.0; ratio < 9; ratio += 0.1 {
		if got, want := float64(SoftSign(float32(ratio))), math.Tanh(ratio/2); math.Abs(got-want) > 0.03 || math.Abs(got) > 1 {
			t.Errorf("SoftSign(%.1f) = %.3f, want %.3f", ratio, got, want)
		}
	}
}

func TestSoftProductKeepsTheLesserSize(t *testing.T) {
	for _, c := range [][3]float32{{3, 2, 2}, {-3, 2, -2}, {1, -2, -1}, {-1, -5, 1}, {0, 4, 0}} {
		if got := SoftProduct(c[0], c[1]); got != c[2] {
			t.Errorf("SoftProduct(%g, %g) = %g, want %g", c[0], c[1], got, c[2])
		}
	}
}
