package decode

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"groundlink/cmd/groundlink/internal/report"
	"groundlink/codecs"
	"groundlink/internal/dsp"
)

const (
	spectrumSize = 512
	// peakAboveFloor is the power, relative to the median, at which a peak counts as a signal.
	peakAboveFloor = 2
	// noisePeak bounds the peaks of noise, in standard deviations, which matters in a short file.
	noisePeak = 12
)

// tally is what the summary needs. The evidence is gathered only until there is a frame.
type tally struct {
	samples                               int64
	frames, packets, repaired, badPackets int

	sound, wild, heard bool
	fft                *dsp.FFT
	bins               [spectrumSize]complex64
	spectrum           [spectrumSize]float32
	spectra            int
}

func (t *tally) count(frame codecs.Frame) {
	if len(frame.Data) > 0 {
		t.frames++
	}
	if frame.Repaired {
		t.repaired++
	}
	for _, packet := range frame.Packets {
		if t.packets++; report.Failed(packet.Check) {
			t.badPackets++
		}
	}
}

func (t *tally) watch(samples codecs.Samples, decoders []tuned) {
	t.samples += int64(samples.Len())
	if t.frames > 0 {
		return
	}
	energy := float64(dsp.Energy(samples.IQ) + dsp.Dot(samples.Real, samples.Real))
	t.sound = t.sound || energy != 0
	t.wild = t.wild || math.IsNaN(energy) || math.IsInf(energy, 0)
	t.heard = t.heard || slices.ContainsFunc(decoders, func(d tuned) bool { return d.Hearing() })
	for rest := samples.IQ; len(rest) >= spectrumSize; rest = rest[min(len(rest), readSize/4):] {
		if t.fft == nil {
			t.fft = dsp.NewFFT(spectrumSize)
		}
		t.fft.Forward(t.bins[:], rest)
		for i, v := range t.bins {
			t.spectrum[i] += dsp.Power(v)
		}
		t.spectra++
	}
}

// strongest returns the middle of the strongest signal, in cycles per sample, if there is one.
func (t *tally) strongest() (frequency float64, found bool) {
	spectrum := slices.Concat(t.spectrum[spectrumSize/2:], t.spectrum[:spectrumSize/2])
	spectrum[spectrumSize/2] = spectrum[spectrumSize/2+1] // a receiver's own spike
	floor, top := slices.Sorted(slices.Values(spectrum))[spectrumSize/2], slices.Max(spectrum)
	if !(float64(top) > float64(floor)*max(peakAboveFloor, 1+noisePeak/math.Sqrt(float64(t.spectra)))) {
		return 0, false
	}
	low, edge := slices.Index(spectrum, top), floor+(top-floor)/4
	high := low
	for low > 0 && spectrum[low-1] > edge {
		low--
	}
	for high < spectrumSize-1 && spectrum[high+1] > edge {
		high++
	}
	return float64(low+high)/2/spectrumSize - 0.5, true
}

func (j *Job) summarize() {
	t := &j.tally
	line := fmt.Sprintf("%s and %s in %s of %v", plural(t.frames, "frame"), plural(t.packets, "packet"), duration(j.seconds()), j.info.Kind)
	if j.info.Kind != codecs.SoftBits {
		line += fmt.Sprintf(" at %.10g samples a second", j.info.Rate)
	}
	counters := map[string]int64{"repaired_frames": int64(t.repaired), "packets_that_failed_their_check": int64(t.badPackets)}
	for _, d := range j.decoders {
		for name, count := range d.Counters() {
			counters[name] += count
		}
	}
	for _, name := range slices.Sorted(maps.Keys(counters)) {
		if counters[name] != 0 {
			line += fmt.Sprintf("; %s: %d", strings.ReplaceAll(name, "_", " "), counters[name])
		}
	}
	j.say("%s", line)
	if t.frames == 0 {
		j.say("no frames: %s", j.whyNone())
	}
}

// whyNone gives the likeliest reason for finding no frame.
func (j *Job) whyNone() string {
	t, first := &j.tally, j.decoders[0]
	switch {
	case t.samples == 0:
		return "the recording has no samples"
	case !t.sound:
		return "the recording is silent; check the receiver's squelch and the input that was recorded"
	case t.wild:
		return "some samples are huge or not numbers, so the sample format may be wrong; give it with --sample-format"
	}
	if frequency, found := t.strongest(); found {
		const step = 100 // Hz; more digits would claim too much
		offset := codecs.Hertz(math.Round(frequency*j.info.Rate/step) * step)
		if math.Abs(float64(offset-first.offset)) > max(float64(first.link.Signal.Bandwidth)/2, j.info.Rate/spectrumSize) {
			return fmt.Sprintf("the strongest signal is %v from the centre; if that is the satellite, add --offset %.0f", offset, float64(offset))
		}
	}
	reason := "nothing like the signal was heard; it may be absent or too weak"
	if t.heard {
		reason = "a signal was heard, but it may be too weak or of another link"
	}
	reason += fmt.Sprintf(". %s is %s; check that, ", first.link.Name, report.Signal(first.link.Signal))
	switch j.info.Kind {
	case codecs.IQ:
		return reason + "the rate, the sample format, and where the signal is (--frequency or --offset). " +
			"For audio in stereo, add --audio-channel 1"
	case codecs.Audio:
		return reason + "and the receiver's mode: FSK needs unfiltered FM audio, with the squelch open"
	}
	return reason + "and that there is one number for each channel bit"
}
