package fsk

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"groundlink/codecs"
	"groundlink/internal/testenv"
)

func TestBitsComeBack(t *testing.T) {
	for _, yaml := range []string{"{baud: 9600, deviation: 2400}", "{baud: 9600, deviation: 45000, bt: 0, inverted: true}"} {
		for _, kind := range []codecs.SampleKind{codecs.IQ, codecs.Audio} {
			m, err := New(testenv.Settings(t, yaml))
			if err != nil {
				t.Fatal(err)
			}
			rng, sent := rand.New(rand.NewPCG(1, 2)), make([]byte, 2000)
			for i := range sent {
				sent[i] = byte(rng.IntN(2))
			}
			var signal codecs.Samples
			tx, _ := m.NewModulator(kind)
			tx.Modulate(&signal, sent)
			tx.End(&signal)
			var got []byte
			rx, _ := m.NewDemodulator(codecs.Stream{Kind: kind, Rate: tx.Rate()}, func(s codecs.Symbols) {
				for _, v := range s.Soft {
					got = append(got, map[bool]byte{true: 1}[v > 0])
				}
			})
			rx.Demodulate(signal)
			rx.Flush()
			if !bytes.Contains(got, sent[50:]) {
				t.Errorf("%s as %v: the bits differ", yaml, kind)
			}
		}
	}
}
