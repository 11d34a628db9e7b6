package wire

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
)

const chunkSize = 32 << 10

// ErrClosed is the error of any call on a device that has been closed.
var ErrClosed = errors.New("the device is closed")

// Inbox reads a stream in the background, so that a wait for its bytes can end with a context and
// lose none. It holds two chunks at most. One goroutine reads at a time; any may call Close.
type Inbox struct {
	name    string
	stream  io.ReadCloser
	chunks  chan []byte
	pending []byte
	ended   chan struct{} // closed once err is set
	err     error
	closed  chan struct{}
	closing sync.Once
}

// NewInbox starts to read stream, whose Close must interrupt its Read. name is for messages.
func NewInbox(name string, stream io.ReadCloser) *Inbox {
	in := &Inbox{
		name: name, stream: stream,
		chunks: make(chan []byte), ended: make(chan struct{}), closed: make(chan struct{}),
	}
	go in.pump()
	return in
}

// pump fills two buffers in turn. The reader is done with one when it takes the other.
func (in *Inbox) pump() {
	defer close(in.ended)
	next, spare := make([]byte, chunkSize), make([]byte, chunkSize)
	for {
		n, err := in.stream.Read(next)
		if n > 0 {
			select {
			case in.chunks <- next[:n]:
				next, spare = spare, next
			case <-in.closed:
				err = ErrClosed
			}
		}
		if err != nil {
			in.err = in.lost(err)
			return
		}
	}
}

// lost words the failure of a read or a write.
func (in *Inbox) lost(cause error) error {
	switch {
	case isClosed(in.closed):
		return ErrClosed
	case errors.Is(cause, io.EOF):
		return fmt.Errorf("lost %s: the other end hung up", in.name)
	}
	return fmt.Errorf("lost %s: %w", in.name, cause)
}

// Peek waits for at least one byte and returns those that are ready. They stay valid, and are
// returned again, until they are skipped.
func (in *Inbox) Peek(ctx context.Context) ([]byte, error) {
	switch {
	case isClosed(in.closed):
		return nil, ErrClosed
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case len(in.pending) > 0:
		return in.pending, nil
	}
	select {
	case in.pending = <-in.chunks:
		return in.pending, nil
	case <-in.ended:
		return nil, in.err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Skip consumes n of the bytes that Peek returned.
func (in *Inbox) Skip(n int) { in.pending = in.pending[n:] }

// Byte waits for one byte and consumes it.
func (in *Inbox) Byte(ctx context.Context) (byte, error) {
	ready, err := in.Peek(ctx)
	if err != nil {
		return 0, err
	}
	in.Skip(1)
	return ready[0], nil
}

// Close closes the stream and waits for the background reader.
func (in *Inbox) Close() (err error) {
	in.closing.Do(func() {
		close(in.closed)
		err = in.stream.Close()
	})
	<-in.ended
	return err
}
