package wiresim

import (
	"io"
	"slices"
	"testing"
)

// Text is a receiver that prints each frame as a line.
type Text struct{ Wire }

// NewText starts the receiver.
func NewText(t testing.TB, transport Transport) *Text {
	r := &Text{}
	r.start(t, transport, func(s *session) {
		s.forward()
		_, _ = io.Copy(io.Discard, s) // until the session ends
	})
	return r
}

// Hear prints a line. Over TCP it is kept until the host connects.
func (r *Text) Hear(line []byte) { r.queue(slices.Concat(line, []byte("\r\n"))) }
