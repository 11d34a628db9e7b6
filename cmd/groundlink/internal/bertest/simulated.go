package bertest

import (
	"context"
	"crypto/sha256"
	"math"
	"math/rand/v2"
	"time"

	"groundlink/cmd/groundlink/internal/report"
	"groundlink/codecs"
	"groundlink/internal/synth"
)

const (
	burstGap = 250 * time.Millisecond
	// slackSymbols allows for the delay of filters, in the transmitter and the receiver.
	slackSymbols = 500
)

// Simulation sends frames through the link's own transmitter, simulated air and its own receiver.
type Simulation struct {
	Link *codecs.Link
	Path synth.Path
	// Count is the frames at each level, or the packets if the link sends pictures.
	Count int
	// Size is the bytes in each payload; 0 sends the link's usual traffic.
	Size int
}

// Measure runs one level. Every level has the same frames and the same noise, only scaled, so that
// the curve is smooth.
func (s Simulation) Measure(ctx context.Context, esn0 float64) (Result, error) {
	traffic, err := synth.NewTraffic(s.Link, s.Path.Seed)
	if err != nil {
		return Result{}, err
	}
	if traffic.Gap = codecs.Known(burstGap); s.Size > 0 {
		rng := rand.New(rand.NewPCG(s.Path.Seed, 0x626572))
		traffic.Payload = func() []byte { return payload("", s.Size, rng) }
	}
	var receiver *codecs.Receiver
	s.Path.EsN0 = esn0
	channel, err := synth.NewChannel(s.Link, s.Path, func(samples codecs.Samples) error {
		receiver.Write(samples)
		return ctx.Err()
	})
	if err != nil {
		return Result{}, err
	}
	if receiver, err = codecs.NewReceiver(channel.Stream()); err != nil {
		return Result{}, err
	}
	score := newScore(s.Link, traffic.Script.Picture > 0)
	counter := bitCounter{slack: slackSymbols / s.Link.Signal.Baud, clockError: math.Abs(s.Path.ClockPPM) * 1e-6}
	decoder, err := receiver.Add(s.Link, 0, codecs.Handler{
		Frame:   score.hear,
		Symbols: func(symbols codecs.Symbols, start time.Duration) { counter.hear(symbols, start.Seconds()) },
	})
	if err != nil {
		return Result{}, err
	}
	err = traffic.Play(channel, s.Count, func(piece synth.Sent) {
		counter.send(piece)
		score.send(piece.Frame)
	})
	receiver.Flush()
	counter.settle(math.Inf(1))

	result := score.total()
	result.Level = esn0
	result.addCounters(decoder.Counters(), 1)
	if result.Bits, result.BitErrors = counter.best(); result.Bits > 0 {
		result.BER = codecs.Known(float64(result.BitErrors) / float64(result.Bits))
	}
	return result, err
}

// score matches what is heard with what was sent. It keeps only hashes, since a test can be long.
type score struct {
	result      Result
	unpacker    *codecs.Unpacker // finds the packets that were sent; nil if frames are counted
	sent, heard map[[sha256.Size]byte]int
}

func newScore(link *codecs.Link, byPacket bool) *score {
	s := &score{sent: map[[sha256.Size]byte]int{}, heard: map[[sha256.Size]byte]int{}}
	if byPacket {
		s.unpacker = link.NewUnpacker()
	}
	return s
}

// send takes a frame, or nil at the end of a burst.
func (s *score) send(data []byte) {
	frame := codecs.Frame{Data: data}
	if s.unpacker != nil && data == nil {
		s.unpacker.Flush(&frame)
	} else if s.unpacker != nil {
		s.unpacker.Unpack(&frame)
	}
	s.count(s.sent, frame)
}

func (s *score) hear(frame codecs.Frame) {
	s.result.observe(frame)
	s.count(s.heard, frame)
}

func (s *score) count(into map[[sha256.Size]byte]int, frame codecs.Frame) {
	if s.unpacker == nil {
		frame.Packets = []codecs.Packet{{Data: frame.Data, Check: frame.Check}}
	}
	for _, item := range frame.Packets {
		if report.Failed(item.Check) {
			s.result.BadCRC++
		} else if len(item.Data) > 0 {
			into[sha256.Sum256(item.Data)]++
		}
	}
}

func (s *score) total() Result {
	result := s.result
	for item, times := range s.sent {
		result.Sent, result.Lost = result.Sent+times, result.Lost+max(0, times-s.heard[item])
	}
	for item, times := range s.heard {
		if s.sent[item] == 0 {
			result.Damaged += times
		}
	}
	return result
}
