// Package kiss frames bytes as the KISS TNC protocol does: C0, a type byte, the data, C0, with C0
// and DB escaped in between. The type byte holds a port in its high half and a command in its low.
//
// Use one Decoder per stream, from one goroutine.
package kiss

import "iter"

const (
	frameEnd      = 0xC0
	escape        = 0xDB
	escapedEnd    = 0xDC
	escapedEscape = 0xDD
)

// The commands. Each is also the whole type byte on port 0.
const (
	Data        = 0x00
	TXDelay     = 0x01 // in units of 10 ms
	Persistence = 0x02 // p = (n+1)/256
	SlotTime    = 0x03 // in units of 10 ms
	TXTail      = 0x04 // in units of 10 ms
	FullDuplex  = 0x05
	Hardware    = 0x06
	Timestamp   = 0x09 // in gr-satellites' files: Unix milliseconds, 8 bytes, big-endian
	AckMode     = 0x0C // a two-byte tag, then data; the tag comes back once the frame is sent
	// Exit is a whole type byte, whatever the port.
	Exit = 0xFF
)

// DefaultLimit is the most data in a frame that the zero [Decoder] accepts.
const DefaultLimit = 4096

// Type returns the type byte for a command on a port from 0 to 15.
func Type(port int, command byte) byte { return byte(port)<<4 | command }

// Append appends one whole frame to dst.
func Append(dst []byte, typeByte byte, data []byte) []byte {
	dst = appendEscaped(append(dst, frameEnd), typeByte)
	for _, b := range data {
		dst = appendEscaped(dst, b)
	}
	return append(dst, frameEnd)
}

func appendEscaped(dst []byte, b byte) []byte {
	switch b {
	case frameEnd:
		return append(dst, escape, escapedEnd)
	case escape:
		return append(dst, escape, escapedEscape)
	}
	return append(dst, b)
}

// Frame is the unescaped bytes between two C0, type byte first. It is never empty.
type Frame []byte

// Port returns the high half of the type byte.
func (f Frame) Port() int { return int(f[0] >> 4) }

// Command returns the low half of the type byte.
func (f Frame) Command() byte { return f[0] & 0x0F }

// Data returns what follows the type byte.
func (f Frame) Data() []byte { return f[1:] }

// Decoder finds frames in a stream that arrives in pieces of any size. It skips whatever comes
// before the first C0, and drops frames that are too long or wrongly escaped. The zero Decoder is
// ready for use.
type Decoder struct {
	// Limit is the most data in a frame, not counting the type byte; 0 means [DefaultLimit].
	Limit int
	// Dropped counts the frames that were too long or wrongly escaped.
	Dropped uint64

	frame   []byte
	inFrame bool
	escaped bool
}

// Frames yields the frames that chunk completes, each valid until the next is asked for. Leaving
// the loop early discards the rest of chunk.
func (d *Decoder) Frames(chunk []byte) iter.Seq[Frame] {
	return func(yield func(Frame) bool) {
		for _, b := range chunk {
			if frame := d.Push(b); frame != nil && !yield(frame) {
				return
			}
		}
	}
}

// Push takes one byte. It returns the frame that the byte completes, valid until the next call,
// or nil.
func (d *Decoder) Push(b byte) Frame {
	switch {
	case b == frameEnd:
		return d.end()
	case !d.inFrame:
	case d.escaped && b == escapedEnd:
		d.add(frameEnd)
	case d.escaped && b == escapedEscape:
		d.add(escape)
	case d.escaped:
		d.drop()
	case b == escape:
		d.escaped = true
	default:
		d.add(b)
	}
	return nil
}

// Reset forgets any frame in progress and waits for the next C0, as after a gap in the stream.
func (d *Decoder) Reset() {
	d.frame, d.inFrame, d.escaped = d.frame[:0], false, false
}

func (d *Decoder) end() Frame {
	if d.escaped {
		d.drop()
	}
	frame := d.frame
	d.frame, d.inFrame = d.frame[:0], true
	if len(frame) == 0 {
		return nil
	}
	return frame
}

func (d *Decoder) add(b byte) {
	limit := d.Limit
	if limit == 0 {
		limit = DefaultLimit
	}
	if len(d.frame) > limit {
		d.drop()
		return
	}
	d.frame, d.escaped = append(d.frame, b), false
}

func (d *Decoder) drop() {
	d.Dropped++
	d.Reset()
}
