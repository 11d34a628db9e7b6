package afsk

import (
	"math"

	"groundlink/internal/dsp"
)

const (
	// The audio of a weak signal has an RMS of this many times the deviation, at least and at most.
	leastSpread, mostSpread = 0.55, 2.4
	scaleCount              = 28
	// pairsPerSymbol is how often the phase is compared with that of one period before.
	pairsPerSymbol = 4
	// scaleSigmas is how far the best scale's likeness must stand above chance.
	scaleSigmas = 3.5
)

// remodulator turns the unfiltered output of an FM discriminator back into IQ of constant size.
// Below the FM threshold the audio is full of clicks, each a whole turn of phase, and in IQ those
// vanish. That takes the audio's scale in hertz, which is the one at which the IQ is most like
// itself a tone's period later. Audio that a receiver has filtered has no such scale.
type remodulator struct {
	sampled
	scale   float64   // turns of phase for each sample at full scale; 0 until found
	phase   []float64 // the running sum of the audio
	changes []float64 // of phase, over one period
	iq      []complex64
}

// remodulate returns nil if the window shows no sign of a weak FM signal. While locked, it keeps
// close to the scale that it has.
func (r *remodulator) remodulate(audio []float32, locked bool) []complex64 {
	rms := math.Sqrt(float64(dsp.Dot(audio, audio)) / float64(len(audio)))
	if rms == 0 {
		return nil
	}
	r.phase, r.changes = resize(r.phase, len(audio)), r.changes[:0]
	total := 0.0
	for i, v := range audio {
		total += float64(v)
		r.phase[i] = total
	}
	for i, lag := r.period(), r.period(); i < len(audio); i += r.perSymbol / pairsPerSymbol {
		r.changes = append(r.changes, r.phase[i]-r.phase[i-lag])
	}
	found, ok := r.findScale(float64(r.Deviation) / r.sampleRate / rms)
	const nearby, gain = 0.12, 0.2
	switch {
	case ok && math.Abs(found-r.scale) < nearby*r.scale:
		r.scale += gain * (found - r.scale)
	case locked:
	case ok:
		r.scale = found
	default:
		return nil
	}
	Scale = r.scale
	r.iq = resize(r.iq, len(audio))
	for i, phase := range r.phase {
		r.iq[i] = dsp.Phasor(phase * r.scale)
	}
	return r.iq
}

var Scale float64

// findScale looks for a peak of likeness. Towards a scale of zero anything is like itself, so only a
// peak with a dip before it counts. unit is the scale at which the audio's RMS is the deviation.
func (r *remodulator) findScale(unit float64) (scale float64, ok bool) {
	const step = (mostSpread - leastSpread) / (scaleCount - 1)
	var sums [scaleCount]complex64
	for _, change := range r.changes {
		phasor, turn := dsp.Phasor(change*unit*leastSpread), dsp.Phasor(change*unit*step)
		for i := range sums {
			sums[i] += phasor
			phasor = dsp.Mul(phasor, turn)
		}
	}
	var likeness [scaleCount]float64
	for i, total := range sums {
		likeness[i] = float64(magnitude(total)) / math.Sqrt(float64(len(r.changes)))
	}
	best, dip := 0, likeness[0]
	for i := 1; i < scaleCount-1; i++ {
		dip = min(dip, likeness[i])
		isPeak := likeness[i] > likeness[i-1] && likeness[i] >= likeness[i+1] && likeness[i] > max(scaleSigmas, dip+1)
		if isPeak && (best == 0 || likeness[i] > likeness[best]) {
			best = i
		}
	}
	if best == 0 {
		return 0, false
	}
	before, peak, after := likeness[best-1], likeness[best], likeness[best+1]
	return unit * (leastSpread + step*(float64(best)+(after-before)/(2*(2*peak-before-after)))), true
}
