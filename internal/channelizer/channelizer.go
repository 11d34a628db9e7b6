// Package channelizer cuts narrow channels out of one IQ stream: it mixes, filters and resamples.
// Rates and frequencies are in hertz. Use a Bank from one goroutine.
package channelizer

import (
	"slices"

	"groundlink/internal/dsp"
)

// Bank is the channels of one stream.
type Bank struct {
	rate     float64
	written  int64
	channels []*Channel
}

// Channel is one output of a Bank.
type Channel struct {
	bank       *Bank
	origin     float64
	mixer      dsp.Mixer
	resampler  *dsp.Resampler[complex64]
	deliver    func([]complex64)
	mixed, out []complex64
}

// New returns a Bank for a stream of the given rate.
func New(rate float64) *Bank { return &Bank{rate: rate} }

// Add opens a channel centred offset above the stream's centre. deliver gets samples at exactly
// rate, valid during the call, with bandwidth (edge to edge) flat and free of aliases.
func (b *Bank) Add(offset, rate, bandwidth float64, deliver func([]complex64)) *Channel {
	c := &Channel{bank: b, origin: float64(b.written), deliver: deliver}
	if rate != b.rate {
		c.resampler = dsp.NewResampler(b.rate, rate, bandwidth)
	}
	c.Tune(offset)
	b.channels = append(b.channels, c)
	return c
}

// Remove delivers what the channel still holds, and closes it.
func (b *Bank) Remove(c *Channel) {
	b.channels = slices.DeleteFunc(b.channels, func(other *Channel) bool { return other == c })
	if c.resampler != nil {
		c.deliver(c.resampler.Flush(nil))
	}
}

// Write feeds every channel.
func (b *Bank) Write(iq []complex64) {
	b.written += int64(len(iq))
	for _, c := range b.channels {
		c.mixed = c.mixer.Append(c.mixed[:0], iq)
		if c.resampler == nil {
			c.deliver(c.mixed)
			continue
		}
		c.out = c.resampler.Append(c.out[:0], c.mixed)
		c.deliver(c.out)
	}
}

// Tune moves the channel, with continuous phase.
func (c *Channel) Tune(offset float64) { c.mixer.Frequency = -offset / c.bank.rate }

// Origin returns the moment of the channel's first output, in samples of the bank's stream.
func (c *Channel) Origin() float64 { return c.origin }
