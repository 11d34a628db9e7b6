// Package kiss exchanges frames with a TNC in KISS mode, on a serial port or over TCP.
//
// KISS acknowledges nothing, so a frame is known only to have been handed over, unless the TNC
// has the ACKMODE extension and the settings turn it on.
package kiss

import (
	"bytes"
	"context"
	"encoding/binary"
	"math/rand/v2"
	"sync"

	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/drivers/internal/wire"
	"groundlink/internal/kiss"
)

const (
	// maxAwaited is how many frames can await their acknowledgement before the oldest is forgotten.
	maxAwaited = 256
	// maxOnWire is Dire Wolf's buffer. It cuts a longer frame short, and transmits what is
	// left with a good checksum.
	maxOnWire = 2048
)

// Driver is the [drivers.Driver] called kiss.
func Driver(settings codecs.Settings, _ drivers.Env) (drivers.Plan, error) {
	c, err := readConfig(settings)
	return drivers.Plan{Roles: drivers.RoleFrameSource | drivers.RoleFrameSink, Port: c.Port, Open: c.open}, err
}

func (c config) open(ctx context.Context) (drivers.Device, error) {
	conn, err := c.Open(ctx, "the TNC")
	if err != nil {
		return nil, err
	}
	return wire.Greet(ctx, conn, func(x *wire.Exchange) (drivers.Device, error) {
		// A random first tag keeps the answer to a frame from before a restart from passing for a new one's.
		return &tnc{config: c, conn: conn, tag: uint16(rand.Uint32()), awaited: map[uint16]chan struct{}{}}, c.start(x)
	})
}

type tnc struct {
	config
	conn    *wire.Conn
	decoder kiss.Decoder

	mu      sync.Mutex
	tag     uint16
	awaited map[uint16]chan struct{}
}

func (t *tnc) ReadFrame(ctx context.Context) (drivers.Received, error) {
	for {
		b, err := t.conn.Byte(ctx)
		if err != nil {
			return drivers.Received{}, err
		}
		switch frame := t.decoder.Push(b); {
		case frame == nil || frame.Port() != t.TNCPort:
		case frame.Command() == kiss.Data && len(frame.Data()) > 0:
			received := drivers.Received{Data: bytes.Clone(frame.Data())}
			if t.FrameCheck != "none" {
				received.Check = t.FrameCheck
			}
			return received, nil
		case frame.Command() == kiss.AckMode && len(frame.Data()) == 2:
			t.acknowledge(binary.BigEndian.Uint16(frame.Data()))
		}
	}
}

func (t *tnc) WriteFrame(ctx context.Context, frame []byte) (<-chan struct{}, error) {
	framed := kiss.Append(nil, kiss.Type(t.TNCPort, kiss.Data), frame)
	if len(frame) == 0 || len(framed) > maxOnWire {
		return nil, drivers.Refuse("a frame of %d bytes is out of range: give 1 to %d, counting each C0 and DB twice", len(frame), maxOnWire-len("\xc0\x00\xc0"))
	}
	if !t.AckMode {
		return nil, t.conn.Send(ctx, framed)
	}
	tag, sent := t.await()
	tagged := append(binary.BigEndian.AppendUint16(nil, tag), frame...)
	if err := t.conn.Send(ctx, kiss.Append(nil, kiss.Type(t.TNCPort, kiss.AckMode), tagged)); err != nil {
		return nil, err
	}
	return sent, nil
}

func (t *tnc) await() (tag uint16, sent chan struct{}) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.tag++
	t.awaited[t.tag] = make(chan struct{})
	delete(t.awaited, t.tag-maxAwaited)
	return t.tag, t.awaited[t.tag]
}

func (t *tnc) acknowledge(tag uint16) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if sent, known := t.awaited[tag]; known {
		close(sent)
		delete(t.awaited, tag)
	}
}

// Close leaves the TNC in KISS mode. In command mode it could send beacons, or answer a call.
func (t *tnc) Close() error { return t.conn.Close() }
