package receive

import (
	"context"
	"slices"
	"sync"

	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/internal/pace"
	"groundlink/server/internal/device"
)

// Frames reads a device that decodes frames itself, such as a TNC.
type Frames struct {
	keeper *device.Keeper
	taps   []*frameTap
}

// NewFrames takes charge of a frame source. It is read even with no tap, since that is how a TNC
// reports what it has sent, and how its loss is noticed.
func NewFrames(k *device.Keeper) *Frames {
	f := &Frames{keeper: k}
	k.Add(device.Duty{Serve: device.As(f.serve)})
	return f
}

// Tap adds a channel. Call it before the keeper runs.
func (f *Frames) Tap(tuning Tuning, listener Listener) Tap {
	tap := &frameTap{listener: listener, tuning: tuning, unpacker: tuning.Link.NewUnpacker()}
	f.taps = append(f.taps, tap)
	return tap
}

func (f *Frames) serve(ctx context.Context, source drivers.FrameSource) error {
	for {
		received, err := source.ReadFrame(ctx)
		if err != nil {
			return device.ReadError(err)
		}
		now := f.keeper.Clock.Now()
		for _, tap := range f.taps {
			heard := tap.unpack(received)
			const bitsPerByte = 8
			airTime := pace.Seconds(float64(bitsPerByte*len(received.Data)) / heard.Tuning.Link.Signal.Baud)
			heard.Time, heard.Began = now, now.Add(-airTime)
			tap.listener(ctx, heard)
		}
	}
}

type frameTap struct {
	listener Listener

	mu       sync.Mutex
	tuning   Tuning
	unpacker *codecs.Unpacker
}

func (t *frameTap) unpack(received drivers.Received) Heard {
	t.mu.Lock()
	defer t.mu.Unlock()
	frame := codecs.Frame{Data: slices.Clone(received.Data), Check: codecs.Check{Name: received.Check, Passed: received.Check != ""}}
	if received.PayloadOnly {
		t.unpacker.UnpackPayload(&frame)
	} else {
		t.unpacker.Unpack(&frame)
	}
	return Heard{Tuning: t.tuning, Frame: frame}
}

func (t *frameTap) Tune(_ context.Context, to Tuning) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if to.Link != t.tuning.Link {
		t.unpacker = to.Link.NewUnpacker()
	}
	t.tuning = to
	return nil
}

// Read has nothing to tell: a TNC listens for a clear channel by itself.
func (*frameTap) Read() Reading { return Reading{} }
