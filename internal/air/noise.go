package air

import (
	"math"
	"math/rand/v2"

	"groundlink/internal/dsp"
)

// Marsaglia and Tsang's ziggurat covers the Gaussian with layers of equal area. Almost every draw
// falls where its layer is wholly under the curve, and costs one multiplication. math/rand does the
// same, but spends a 64-bit number and two calls on each draw; here one number makes both I and Q.
const (
	layerBits = 8
	layers    = 1 << layerBits
	tailStart = 3.6541528853610088
	layerArea = 0.00492867323399
)

// widths holds each layer's half width, from the bottom up, and then 0.
var widths = func() (w [layers + 1]float32) {
	x := tailStart
	w[0] = float32(layerArea / density(x)) // the bottom layer stands in for the tail too
	for i := 1; i < layers; i++ {
		w[i] = float32(x)
		x = math.Sqrt(-2 * math.Log(layerArea/x+density(x)))
	}
	return w
}()

func density(x float64) float64 { return math.Exp(-x * x / 2) }

// draw picks a layer and a point across it, and tells whether that is surely under the curve.
func draw(bits uint32) (x float32, sure bool) {
	layer := bits % layers
	x = float32(int32(bits)>>layerBits) * (1.0 / (1 << (31 - layerBits))) * widths[layer]
	return x, x*x < widths[layer+1]*widths[layer+1]
}

// settle finishes a draw that was not sure.
func settle(x float32, bits uint32, rng *rand.Rand) float32 {
	layer := bits % layers
	for layer == 0 {
		if beyond := rng.ExpFloat64() / tailStart; 2*rng.ExpFloat64() > beyond*beyond {
			return float32(math.Copysign(tailStart+beyond, float64(x)))
		}
	}
	bottom, top := density(float64(widths[layer])), density(float64(widths[layer+1]))
	if bottom+rng.Float64()*(top-bottom) < density(float64(x)) {
		return x
	}
	return float32(rng.NormFloat64())
}

// AddNoise adds white Gaussian noise of the given power per sample.
func AddNoise(x []complex64, power float64, rng *rand.Rand) {
	if power == 0 {
		return
	}
	sigma := float32(math.Sqrt(power / 2))
	for parts := dsp.Floats(x); len(parts) >= 2; parts = parts[2:] {
		bits := rng.Uint64()
		re, sure := draw(uint32(bits))
		if !sure {
			re = settle(re, uint32(bits), rng)
		}
		im, sure := draw(uint32(bits >> 32))
		if !sure {
			im = settle(im, uint32(bits>>32), rng)
		}
		parts[0] += sigma * re
		parts[1] += sigma * im
	}
}
