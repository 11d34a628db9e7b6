// Package fsk is the modem for binary frequency-shift keying: FSK, GFSK and GMSK at any rate and
// deviation, from IQ or from an FM receiver's audio. A 1 is the upper tone unless the settings say
// otherwise. The modem is immutable; a modulator or demodulator belongs to one goroutine.
package fsk

import (
	"fmt"
	"math"

	"groundlink/codecs"
)

type settings struct {
	Baud      float64      `yaml:"baud" required:"true" range:"50,2e6"`
	Deviation codecs.Hertz `yaml:"deviation" range:"0,2e6"`
	BT        float64      `yaml:"bt" range:"0,2"`
	Inverted  bool         `yaml:"inverted"`
}

const (
	leastIndex, mostIndex = 0.25, 200
	leastBT               = 0.25
	// usualIndex stands in for a deviation that is not stated: 3 kHz at 9600 Bd.
	usualIndex = 0.625
)

type modem struct{ settings }

// New builds the "fsk" modem.
func New(from codecs.Settings) (codecs.Modem, error) {
	m := &modem{settings{BT: 0.5}}
	if err := from.Decode(&m.settings); err != nil {
		return nil, err
	}
	if m.Deviation == 0 {
		m.Deviation = codecs.Hertz(usualIndex * m.Baud / 2)
	}
	if h := m.index(); h < leastIndex || h > mostIndex {
		return nil, fmt.Errorf("a deviation of %v does not suit %g Bd: give %v to %v",
			m.Deviation, m.Baud, codecs.Hertz(leastIndex*m.Baud/2), codecs.Hertz(mostIndex*m.Baud/2))
	}
	if m.BT != 0 && m.BT < leastBT {
		return nil, fmt.Errorf("bt %g smears the symbols too far: give at least %g, or 0 for no filter", m.BT, leastBT)
	}
	return m, nil
}

// index is the modulation index h: the phase that one symbol adds, in half turns.
func (m *modem) index() float64 { return 2 * float64(m.Deviation) / m.Baud }

// polarity is the sign of the frequency that stands for a 1.
func (m *modem) polarity() float32 {
	if m.Inverted {
		return -1
	}
	return 1
}

func (m *modem) Signal() codecs.Signal {
	name := "GFSK"
	if m.BT == 0 {
		name = "FSK"
	} else if m.index() == 0.5 {
		name = "GMSK"
	}
	return codecs.Signal{Modulation: name, Baud: m.Baud, Bandwidth: 2*m.Deviation + codecs.Hertz(m.Baud)}
}

func (m *modem) Intake(offered codecs.Stream) (codecs.Intake, error) {
	need := 1.5 * m.Baud
	if offered.Kind == codecs.IQ {
		need = float64(m.Signal().Bandwidth)
	}
	if offered.Rate < need {
		return codecs.Intake{}, fmt.Errorf("%g samples a second is too few for this signal as %v: it needs at least %.0f", offered.Rate, offered.Kind, math.Ceil(need))
	}
	rate := m.Baud * max(5, math.Ceil(2*need/m.Baud))
	return codecs.Intake{Rate: rate, Bandwidth: codecs.Hertz(0.8 * min(rate, offered.Rate))}, nil
}

func (m *modem) NewDemodulator(in codecs.Stream, out codecs.SymbolSink) (codecs.Demodulator, error) {
	return newPlain(m, in, out), nil
}
