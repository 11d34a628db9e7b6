package wiresim

import (
	"io"
	"slices"
	"testing"
)

// Text is a receiver that prints each frame as a line.
type Text struct {
	Wire
	lines chan []byte
}

// NewText starts the receiver.
func NewText(t testing.TB, transport Transport) *Text {
	r := &Text{lines: make(chan []byte, queueLength)}
	r.start(t, transport, func(s *session) {
		s.forward(r.lines)
		_, _ = io.Copy(io.Discard, s) // until the session ends
	})
	return r
}

// Hear prints a line. Over TCP it waits for the host to connect.
func (r *Text) Hear(line []byte) { r.lines <- slices.Concat(line, []byte("\r\n")) }
