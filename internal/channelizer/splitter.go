package channelizer

import (
	"math"
	"slices"

	"groundlink/internal/dsp"
)

const (
	// longestBlock, in seconds, bounds the delay, and keeps the work in the processor's cache.
	longestBlock = 0.004
	largestBlock = 1 << 16
	// margin is the share of a block, at each end, that the filter spoils. Blocks overlap by both.
	margin = 1.0 / 8
	// rejection, in dB, takes a transition of transitionBins from a filter that fits the margins.
	rejection      = 80
	transitionBins = 20.5
	// leastSaving is how many times narrower than the stream a band must be to pay for the FFT.
	leastSaving = 4
)

func blockSize(rate float64) int {
	size := 1
	for size < largestBlock && float64(2*size) <= rate*longestBlock {
		size *= 2
	}
	return size
}

// binsFor returns the bins that a channel needs. rate and bandwidth are shares of the stream's rate.
func binsFor(rate, bandwidth float64, size int) int {
	// The centre can be half a bin off either way.
	needed := max(rate*float64(size), bandwidth*float64(size)+2*transitionBins+1)
	bins := 1
	for float64(bins) < needed && bins < size {
		bins *= 2
	}
	return bins
}

// splitter transforms a stream, block by block, for any number of bands.
type splitter struct {
	fft       *dsp.FFT
	size      int
	lead, hop int         // a block's good samples start at lead, and there are hop of them
	held      []complex64 // the next block, as far as it has come
	spectrum  []complex64
	bands     []*band
}

func newSplitter(size int) *splitter {
	lead := int(margin * float64(size))
	return &splitter{
		fft: dsp.NewFFT(size), size: size, lead: lead, hop: size - 2*lead,
		held: make([]complex64, lead, size), spectrum: make([]complex64, size),
	}
}

// pending returns the samples that have been written and have not yet reached the bands.
func (s *splitter) pending() int { return len(s.held) - s.lead }

func (s *splitter) write(iq []complex64) {
	// start is where the next block starts in iq. Until that is inside it, blocks are put together
	// in held; after that they are read where they lie.
	start := -len(s.held)
	for ; start+s.size <= len(iq); start += s.hop {
		if start >= 0 {
			s.split(iq[start:], s.bands)
			continue
		}
		s.held = append(s.held, iq[start+len(s.held):start+s.size]...)
		s.split(s.held, s.bands)
		s.held = s.held[:copy(s.held, s.held[s.hop:])]
	}
	if start >= 0 {
		s.held = s.held[:0]
	}
	s.held = append(s.held, iq[start+len(s.held):]...)
}

func (s *splitter) split(block []complex64, bands []*band) {
	s.fft.Forward(s.spectrum, block)
	for _, b := range bands {
		b.cut(s.spectrum)
	}
}

func (s *splitter) add(bins int) *band {
	b := &band{fft: dsp.NewFFT(bins), size: s.size, work: make([]complex64, bins)}
	taps := dsp.LowPass((float64(bins)-transitionBins)/2/float64(s.size), transitionBins/float64(s.size), rejection)
	// With its middle at sample 0, the filter has no delay.
	response := make([]complex64, s.size)
	for i, tap := range taps {
		response[(i-len(taps)/2+s.size)%s.size] = complex(tap/float32(s.size), 0)
	}
	s.fft.Forward(response, response)
	b.response = slices.Concat(response[:bins/2], response[s.size-bins/2:])
	s.bands = append(s.bands, b)
	return b
}

// remove gives a band the pending samples, as if silence followed, and disturbs no other.
func (s *splitter) remove(b *band) {
	s.bands = slices.DeleteFunc(s.bands, func(other *band) bool { return other == b })
	padded := append(slices.Clone(s.held), make([]complex64, s.size)...)
	ratio := s.size / len(b.work)
	wanted := len(b.out) + (s.pending()+ratio-1)/ratio
	for start := 0; start < s.pending(); start += s.hop {
		s.split(padded[start:], []*band{b})
	}
	b.out = b.out[:wanted]
}

// band is a run of bins, turned back into samples at a fraction of the stream's rate.
type band struct {
	fft      *dsp.FFT
	size     int // of the stream's blocks
	response []complex64
	center   int       // the bin nearest to the channel's centre
	mixer    dsp.Mixer // takes out the rest of the offset
	work     []complex64
	out      []complex64
}

// tune takes the centre in cycles per sample of the stream.
func (b *band) tune(frequency float64) {
	bins := frequency * float64(b.size)
	nearest := math.Round(bins)
	b.center, b.mixer.Frequency = int(math.Mod(nearest, float64(b.size))), (nearest-bins)/float64(len(b.work))
}

func (b *band) cut(spectrum []complex64) {
	half := len(b.work) / 2
	filter(b.work[:half], spectrum, b.center, b.response[:half])
	filter(b.work[half:], spectrum, b.center-half, b.response[half:])
	b.fft.Inverse(b.work, b.work)
	// Moving bins mixes with a phase that is 0 at each block's start. These turns make it carry on
	// from the last block's last good sample instead, even if the centre has moved since.
	lead := int(margin * float64(len(b.work)))
	b.mixer.Turn(float64(b.center) * margin)
	b.out = b.mixer.Append(b.out, b.work[lead:len(b.work)-lead])
	b.mixer.Turn(-float64(b.center) * (1 - margin))
}

// filter multiplies response by the bins from first on, which may wrap around.
func filter(dst, spectrum []complex64, first int, response []complex64) {
	first &= len(spectrum) - 1
	count := min(len(dst), len(spectrum)-first)
	dsp.Multiply(dst[:count], spectrum[first:], response)
	dsp.Multiply(dst[count:], spectrum, response[count:])
}

// take returns the samples made since the last call, which are valid until the next block.
func (b *band) take() []complex64 {
	out := b.out
	b.out = out[:0]
	return out
}
