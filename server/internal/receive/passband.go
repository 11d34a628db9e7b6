package receive

import (
	"math"

	"groundlink/codecs"
	"groundlink/drivers"
)

// centersTried is how finely the possible centres are searched.
const centersTried = 256

// passband decides where a tuner's centre goes. Frequencies are on the air.
type passband struct {
	rate    float64
	dcSpike bool
	bands   []drivers.Band // nil if any frequency will do
}

// room returns how far the worst-placed signal could move before it meets the passband's edge,
// and before it meets the DC spike. Less than 0 means that it has.
func (p passband) room(center codecs.Hertz, signals []Tuning) (edge, spike codecs.Hertz) {
	edge, spike = codecs.Hertz(math.Inf(1)), codecs.Hertz(math.Inf(1))
	for _, signal := range signals {
		distance := codecs.Hertz(math.Abs(float64(signal.Carrier() - center)))
		edge = min(edge, signal.Link.Reach(p.rate)-distance)
		if p.dcSpike {
			spike = min(spike, distance-signal.Link.Signal.Bandwidth/2)
		}
	}
	return edge, spike
}

// place returns a centre that holds all the signals, off the DC spike if that can be. It keeps
// the current one where it can, since retuning the hardware disturbs every channel.
func (p passband) place(current codecs.Hertz, signals []Tuning) (center codecs.Hertz, found bool) {
	currentEdge, currentSpike := p.room(current, signals)
	currentRoom, swing := min(currentEdge, currentSpike), codecs.Hertz(0)
	for _, signal := range signals {
		swing = max(swing, signal.swing)
	}
	if currentRoom >= swing {
		return current, true
	}
	var clean, middle codecs.Hertz
	cleanRoom, middleRoom := codecs.Hertz(-1), codecs.Hertz(-1)
	for _, candidate := range p.candidates(signals) {
		edge, spike := p.room(candidate, signals)
		if min(edge, spike) > cleanRoom {
			clean, cleanRoom = candidate, min(edge, spike)
		}
		if edge > middleRoom {
			middle, middleRoom = candidate, edge
		}
	}
	switch {
	case currentRoom >= max(0, cleanRoom-codecs.Hertz(p.rate/centersTried)):
		return current, true
	case cleanRoom >= 0:
		return clean, true
	case currentEdge >= 0:
		return current, true
	}
	return middle, middleRoom >= 0
}

// candidates spreads centres over the range from which every signal can be reached.
func (p passband) candidates(signals []Tuning) (centers []codecs.Hertz) {
	span := drivers.Band{From: 0, To: codecs.Hertz(math.Inf(1))}
	for _, signal := range signals {
		reach := signal.Link.Reach(p.rate)
		span = drivers.Band{From: max(span.From, signal.Carrier()-reach), To: min(span.To, signal.Carrier()+reach)}
	}
	bands := p.bands
	if len(bands) == 0 {
		bands = []drivers.Band{span}
	}
	for _, band := range bands {
		from, to := float64(max(band.From, span.From)), float64(min(band.To, span.To))
		for i := 0.0; i <= centersTried && from <= to; i++ {
			centers = append(centers, codecs.Hertz(min(to, max(from, math.Round(from+(to-from)*i/centersTried)))))
		}
	}
	return centers
}
