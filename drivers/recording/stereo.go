package recording

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"groundlink/codecs"
)

const (
	// fastestAudio is the highest rate of a sound card. Two channels above it are IQ.
	fastestAudio = 384000
	// lookAhead is the most numbers held while deciding.
	lookAhead = 1 << 20
	// loudBlocks is how many blocks above quietLevel decide a stream, which may be live.
	loudBlocks = 8
	blockSize  = 2048
	quietLevel = 1e-7 // a power just above 16-bit dither
	// flattest is the least ratio of the minor to the major axis, in power, of a cloud of IQ. I and
	// Q have equal power and no correlation, so their cloud is round. One sound on two channels,
	// at any two gains, makes a line.
	flattest = 0.1
)

// pickChannels decides what several channels are, and which of them to hear.
func (r *Reader) pickChannels(wanted int) error {
	channels := r.track.channels
	if r.info.Kind == 0 && r.info.Rate > fastestAudio {
		r.info.Kind = codecs.IQ
	}
	switch {
	case wanted < 0 || wanted > channels:
		return fmt.Errorf("there is no channel %d; pick one from 1 to %d", wanted, channels)
	case r.info.Kind == codecs.IQ && wanted != 0:
		return errors.New("IQ takes both channels; ask for IQ or for one channel of audio")
	case r.info.Kind == codecs.IQ && channels == 1:
		return errors.New("it has one channel, and IQ needs two; read it as audio")
	case r.info.Kind == codecs.IQ || channels == 1:
		return nil
	case wanted != 0:
		r.channel = wanted - 1
		return nil
	}
	powers, shared := r.survey()
	if r.info.Kind == 0 {
		mean, spread := (powers[0]+powers[1])/2, math.Hypot((powers[0]-powers[1])/2, shared)
		if mean > 0 && mean-spread > flattest*(mean+spread) {
			r.info.Kind = codecs.IQ
			r.note("the two channels look like I and Q, and are read as IQ")
			return nil
		}
		r.info.Kind = codecs.Audio
	}
	r.channel = max(0, slices.Index(powers, slices.Max(powers)))
	r.note("channel %d of %d is read, as %v", r.channel+1, channels, r.info.Kind)
	return nil
}

// survey reads ahead, and returns the energy of each channel and that which the first two share.
func (r *Reader) survey() (powers []float64, shared float64) {
	channels := r.track.channels
	powers, r.ahead = make([]float64, channels), make([]float32, 0, lookAhead+blockSize*channels)
	for loud := 0; r.aheadErr == nil && len(r.ahead) < lookAhead && (loud < loudBlocks || r.in.file != nil); {
		block, before := r.readAhead(blockSize*channels), slices.Max(powers)
		means := make([]float64, channels)
		for i, v := range block {
			means[i%channels] += float64(v) * float64(channels) / float64(len(block))
		}
		if slices.ContainsFunc(means, func(mean float64) bool { return math.IsNaN(mean) || math.IsInf(mean, 0) }) {
			continue
		}
		for sample := range slices.Chunk(block, channels) {
			for c, v := range sample {
				powers[c] += (float64(v) - means[c]) * (float64(v) - means[c])
			}
			shared += (float64(sample[0]) - means[0]) * (float64(sample[1]) - means[1])
		}
		if slices.Max(powers)-before > quietLevel*blockSize {
			loud++
		}
	}
	return powers, shared
}

// readAhead returns the next count numbers, or fewer at the end, and keeps them for Read.
func (r *Reader) readAhead(count int) []float32 {
	start := len(r.ahead)
	for r.aheadErr == nil && len(r.ahead) < start+count {
		var n int
		n, r.aheadErr = r.track.read(r.ahead[len(r.ahead) : start+count])
		r.ahead = r.ahead[:len(r.ahead)+n]
	}
	return r.ahead[start:]
}
