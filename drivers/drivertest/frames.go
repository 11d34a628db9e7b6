package drivertest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"groundlink/drivers"
)

// serial numbers frames, so that one left over from an earlier step is not taken for a new one.
var serial atomic.Uint64

// newFrame is text, which any device can carry.
func newFrame() []byte { return fmt.Appendf(nil, "conformance frame %d", serial.Add(1)) }

// FrameSourceSimulator is a device that hears frames.
type FrameSourceSimulator interface {
	Simulator
	Hear(frame []byte)
}

// FrameSource checks a [drivers.FrameSource].
func FrameSource[S FrameSourceSimulator](t *testing.T, driver drivers.Driver, settings string, start func(testing.TB) S) {
	s := suite[drivers.FrameSource, S]{driver, settings, start, drivers.RoleFrameSource, forData, hearFrame[S]}
	s.check(t, "delivers each frame once and in order", func(b *bench[drivers.FrameSource, S]) {
		var want, got [][]byte
		for range 100 {
			want = append(want, newFrame())
			b.sim.Hear(want[len(want)-1])
		}
		for range want {
			frame, err := b.device.ReadFrame(b.ctx)
			b.must("ReadFrame", err)
			got = append(got, frame.Data) // not copied: the bytes are the caller's
		}
		if !slices.EqualFunc(got, want, bytes.Equal) {
			b.Errorf("got %q, want %q", got, want)
		}
		ctx, cancel := context.WithTimeout(b.ctx, moment)
		defer cancel()
		if frame, err := b.device.ReadFrame(ctx); !errors.Is(err, context.DeadlineExceeded) {
			b.Errorf("with nothing on the air, got %q and %v", frame.Data, err)
		}
	})
	s.run(t)
}

func hearFrame[S FrameSourceSimulator](ctx context.Context, source drivers.FrameSource, sim S) error {
	want := newFrame()
	sim.Hear(want)
	for {
		if frame, err := source.ReadFrame(ctx); err != nil || bytes.Equal(frame.Data, want) {
			return err
		}
	}
}

// FrameSinkSimulator is a device that sends frames.
type FrameSinkSimulator interface {
	Simulator
	Sent() [][]byte
}

// FrameSink checks a [drivers.FrameSink].
func FrameSink[S FrameSinkSimulator](t *testing.T, driver drivers.Driver, settings string, start func(testing.TB) S) {
	s := suite[drivers.FrameSink, S]{driver, settings, start, drivers.RoleFrameSink, forNothing, writeFrame[S]}
	s.check(t, "sends each frame once and nothing else", func(b *bench[drivers.FrameSink, S]) {
		dead, cancel := context.WithCancel(b.ctx)
		cancel()
		if _, err := b.device.WriteFrame(dead, newFrame()); err == nil {
			b.Error("a frame was taken after its context had ended")
		}
		if _, err := b.device.WriteFrame(b.ctx, make([]byte, 1<<20)); !errors.Is(err, drivers.ErrRefused) {
			b.Errorf("a frame of a megabyte gave %v, want a refusal", err)
		}
		var want [][]byte
		for range 20 {
			want = append(want, newFrame())
			_, err := b.device.WriteFrame(b.ctx, want[len(want)-1])
			b.must("WriteFrame", err)
		}
		Eventually(b, "the frames have left", func() bool { return len(b.sim.Sent()) >= len(want) })
		if got := b.sim.Sent(); !slices.EqualFunc(got, want, bytes.Equal) {
			b.Errorf("sent %q, want %q", got, want)
		}
	})
	s.check(t, "reports only what has left", func(b *bench[drivers.FrameSink, S]) {
		sent, err := b.device.WriteFrame(b.ctx, newFrame())
		b.must("WriteFrame", err)
		if sent == nil {
			b.Skip("the device does not report it")
		}
		if source, reads := b.device.(drivers.FrameSource); reads {
			go func() { _, _ = source.ReadFrame(b.ctx) }() // no frame comes; it reads the report
		}
		select {
		case <-sent:
		case <-b.ctx.Done():
			b.Fatal("the frame was never reported as sent")
		}
		if got := len(b.sim.Sent()); got != 1 {
			b.Errorf("%d frames had left at the report, want 1", got)
		}
	})
	s.run(t)
}

func writeFrame[S FrameSinkSimulator](ctx context.Context, sink drivers.FrameSink, sim S) error {
	frame := newFrame()
	if _, err := sink.WriteFrame(ctx, frame); err != nil {
		return err
	}
	return settles(ctx, func() bool {
		return slices.ContainsFunc(sim.Sent(), func(sent []byte) bool { return bytes.Equal(sent, frame) })
	})
}
