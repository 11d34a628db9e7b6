package wire

import (
	"context"
	"errors"
	"io"
	"time"

	"groundlink/drivers"
)

// Conn is a connection to a device. Exchanges take turns on it. A driver whose device speaks
// unasked reads the Inbox instead, and uses exchanges only to send.
type Conn struct {
	*Inbox
	writer  io.Writer
	timeout time.Duration
	advice  string // what to check when the device does not answer as it should

	turns   *Turns
	failure error // why replies are no longer trusted; used only in a turn
}

// NewConn takes over stream. name and advice are for messages.
func NewConn(name string, stream io.ReadWriteCloser, timeout time.Duration, advice string) *Conn {
	return &Conn{
		Inbox: NewInbox(name, stream), writer: stream, timeout: timeout, advice: advice,
		turns: NewTurns(),
	}
}

// Ask runs talk on the connection, by the rules of [InTurn].
//
// Once talk has failed with anything but a refusal, a late reply could pass for the next one.
// Later exchanges still send, which gives an unkeying its chance, but fail when they read.
func Ask[T any](ctx context.Context, c *Conn, talk func(*Exchange) (T, error)) (T, error) {
	return InTurn(ctx, c.turns, func() (T, error) {
		answer, err := talk(&Exchange{conn: c, deadline: time.Now().Add(c.timeout)})
		if c.failure == nil && !errors.Is(err, drivers.ErrRefused) {
			c.failure = err
		}
		return answer, err
	})
}

// Do is [Ask] for an exchange that has no result.
func (c *Conn) Do(ctx context.Context, talk func(*Exchange) error) error {
	_, err := Ask(ctx, c, func(x *Exchange) (struct{}, error) { return struct{}{}, talk(x) })
	return err
}

// Send is an exchange that only writes. It keeps data, which the caller must leave alone.
func (c *Conn) Send(ctx context.Context, data []byte) error {
	return c.Do(ctx, func(x *Exchange) error { return x.Send(data) })
}

// Greet runs a device's first exchange, and closes the connection if that fails.
func Greet[T any](ctx context.Context, c *Conn, talk func(*Exchange) (T, error)) (T, error) {
	answer, err := Ask(ctx, c, talk)
	if err != nil {
		c.Close()
	}
	return answer, err
}

// Close interrupts any exchange and waits for it.
func (c *Conn) Close() error {
	err := c.Inbox.Close()
	c.turns.End()
	return err
}
