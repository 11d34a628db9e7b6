package sim

import (
	"context"
	"math"
	"sync"

	"groundlink/codecs"
	"groundlink/drivers"
)

// tnc is the simulator as a TNC in ACKMODE, with a modem for each of its links. Its radio is on the
// channel's frequency until the station tunes the simulator's transceiver.
type tnc struct {
	*world
	receiver *codecs.Receiver
	block    drivers.Block
	frames   []drivers.Received
	turn     sync.Mutex
	sending  sync.WaitGroup
}

func newTNC(w *world) (t *tnc, err error) {
	t = &tnc{world: w}
	if t.receiver, err = codecs.NewReceiver(w.stream()); err != nil {
		return nil, err
	}
	for _, transmitter := range w.transmitters {
		offset := codecs.Hertz(0)
		if transmitter.frequency != 0 {
			offset = transmitter.frequency - w.center
		}
		for _, s := range transmitter.sources {
			_, err := t.receiver.Add(s.link, offset, codecs.Handler{Frame: func(frame codecs.Frame) {
				tuned := t.tunedTo(drivers.Receive, transmitter.frequency)
				if len(frame.Data) > 0 && math.Abs(float64(tuned-transmitter.frequency)) < float64(s.link.Signal.Bandwidth) {
					t.frames = append(t.frames, drivers.Received{Data: frame.Data, Check: frame.Check.Name})
				}
			}})
			if err != nil {
				return nil, err
			}
		}
	}
	return t, nil
}

func (t *tnc) ReadFrame(ctx context.Context) (drivers.Received, error) {
	for len(t.frames) == 0 {
		if err := t.read(ctx, &t.block); err != nil {
			return drivers.Received{}, err
		}
		t.receiver.Write(t.block.Samples)
	}
	frame := t.frames[0]
	t.frames = t.frames[1:]
	return frame, nil
}

func (t *tnc) WriteFrame(ctx context.Context, frame []byte) (<-chan struct{}, error) {
	if err := t.sleep(ctx, 0); err != nil {
		return nil, err
	}
	if len(t.ears) == 0 {
		return nil, drivers.Refuse("none of its links is an uplink; add one to links")
	}
	modem := t.ears[0]
	frequency := t.tunedTo(drivers.Transmit, modem.Frequency)
	for _, e := range t.ears {
		if !t.reaches(modem, frequency) {
			modem = e
		}
	}
	encoder, err := modem.Link.NewEncoder(t.stream())
	if err != nil {
		return nil, drivers.Refuse("%w", err)
	}
	burst, err := encoder.Burst(frame)
	if err != nil {
		return nil, drivers.Refuse("%w", err)
	}
	sent := make(chan struct{})
	t.sending.Go(func() {
		t.turn.Lock()
		defer t.turn.Unlock()
		if t.transmit(t.closed, burst.IQ, frequency, t.powerShare()) == nil {
			close(sent)
		}
	})
	return sent, nil
}

func (t *tnc) Close() error {
	t.close()
	t.sending.Wait()
	return nil
}
