package fsk

import (
	"math"

	"groundlink/codecs"
	"groundlink/internal/dsp"
)

// plain is a frequency discriminator followed by a low-pass filter and a timing loop.
type plain struct {
	out                   codecs.SymbolSink
	polarity              float32
	perSymbol             float64
	channel, smooth       []float32
	iq                    []complex64
	audio, filtered, soft []float32
	last                  complex64
	origin, next          float64 // the position of filtered[0], and the next symbol's centre in it
	mean, size, previous  float32
}

func lowPass(cutoff float64, half int) []float32 {
	taps := make([]float32, 2*half+1)
	for i := range taps {
		t := float64(i - half)
		taps[i] = float32(2 * cutoff * dsp.Sinc(2*cutoff*t) * (0.54 + 0.46*math.Cos(math.Pi*t/float64(half))))
	}
	return taps
}

func newPlain(m *modem, in codecs.Stream, out codecs.SymbolSink) *plain {
	p := &plain{out: out, polarity: m.polarity(), perSymbol: in.Rate / m.Baud}
	half := int(3 * p.perSymbol)
	p.channel = lowPass((float64(m.Deviation)+0.4*m.Baud)/in.Rate, half)
	p.smooth = lowPass(0.65/p.perSymbol, half)
	p.iq, p.audio, p.next = make([]complex64, half), make([]float32, half), 2*p.perSymbol
	if in.Kind == codecs.IQ {
		p.origin = -0.5
	}
	return p
}

func (p *plain) Demodulate(in codecs.Samples) {
	p.iq, p.audio = append(p.iq, in.IQ...), append(p.audio, in.Real...)
	at := 0
	for ; at+len(p.channel) <= len(p.iq); at++ {
		v := dsp.DotComplex(p.iq[at:], p.channel)
		turn := complex128(v) * complex128(complex(real(p.last), -imag(p.last)))
		p.audio, p.last = append(p.audio, float32(math.Atan2(imag(turn), real(turn)))), v
	}
	p.iq = p.iq[:copy(p.iq, p.iq[at:])]
	for at = 0; at+len(p.smooth) <= len(p.audio); at++ {
		p.filtered = append(p.filtered, dsp.Dot(p.audio[at:], p.smooth))
	}
	p.audio = p.audio[:copy(p.audio, p.audio[at:])]
	p.slice()
}

func (p *plain) at(position float64) float32 {
	i := int(position)
	return p.filtered[i] + float32(position-float64(i))*(p.filtered[i+1]-p.filtered[i]) - p.mean
}

func (p *plain) slice() {
	first := p.next
	for p.soft = p.soft[:0]; int(p.next)+1 < len(p.filtered); {
		v, between := p.at(p.next), p.at(p.next-p.perSymbol/2)
		p.mean += v / 256
		p.size += (float32(math.Abs(float64(v))) - p.size) / 32
		scale := 1 / (p.size + 1e-12)
		late := min(max(between*scale*(v-p.previous)*scale, -1), 1)
		p.next += p.perSymbol * (1 - 0.02*float64(late))
		p.soft, p.previous = append(p.soft, p.polarity*min(max(v*scale, -1.5), 1.5)), v
	}
	if len(p.soft) > 0 {
		p.out(codecs.Symbols{Soft: p.soft, Position: p.origin + first - p.perSymbol/2, Step: (p.next - first) / float64(len(p.soft))})
	}
	used := max(0, int(p.next-2*p.perSymbol))
	p.filtered = p.filtered[:copy(p.filtered, p.filtered[used:])]
	p.origin, p.next = p.origin+float64(used), p.next-float64(used)
}

func (p *plain) Flush() {
	if len(p.iq) > len(p.channel)/2 {
		p.Demodulate(codecs.Samples{IQ: make([]complex64, len(p.channel))})
	}
	p.Demodulate(codecs.Samples{Real: make([]float32, len(p.smooth))})
}

func (p *plain) Hearing() bool { return false }
