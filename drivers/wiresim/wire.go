package wiresim

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"strings"
	"sync"
	"testing"
	"time"
)

// Transport is how a simulator is reached.
type Transport int

// The transports of a device that has a serial port.
const (
	TCP    Transport = iota + 1 // a free port on 127.0.0.1
	Serial                      // a pseudo-terminal, behind a path that outlasts unplugging
)

// Wire is the connection to a simulated device, and its faults. Every simulator embeds one.
type Wire struct {
	t       testing.TB
	key     string // the settings that reach the device, up to the address
	address string
	// attach makes the device reachable until ctx ends.
	attach  func(ctx context.Context) error
	serve   func(*session)
	workers sync.WaitGroup

	plugging sync.Mutex
	unplug   context.CancelFunc // nil while unplugged

	mu      sync.Mutex // also guards the state of the simulator that embeds the wire
	lag     time.Duration
	garble  bool
	babble  bool
	noise   *rand.Rand
	changed chan struct{} // closed and replaced when lag changes
}

func (w *Wire) start(t testing.TB, transport Transport, serve func(*session)) {
	t.Helper()
	if transport == Serial {
		w.usePseudoTerminal(t)
	} else {
		w.key, w.address, w.attach = "address", "127.0.0.1:0", w.listen
	}
	w.begin(t, serve)
}

func (w *Wire) begin(t testing.TB, serve func(*session)) {
	t.Helper()
	w.t, w.serve, w.changed, w.noise = t, serve, make(chan struct{}), rand.New(rand.NewPCG(1, 1))
	t.Cleanup(w.Unplug)
	w.Replug()
	if t.Failed() && w.unplug == nil {
		t.FailNow()
	}
}

// Address returns the host and port, or the path of the serial port.
func (w *Wire) Address() string { return w.address }

// Settings returns the keys that lead a driver here, to go between the braces of a YAML mapping.
func (w *Wire) Settings() string { return fmt.Sprintf("%s: %q", w.key, w.address) }

// Lag delays everything that the device sends by d. A new lag also applies to what is waiting.
func (w *Wire) Lag(d time.Duration) {
	w.update(func() {
		close(w.changed)
		w.lag, w.changed = d, make(chan struct{})
	})
}

// Garble turns everything that the device sends into noise, as a wrong baud rate does, but for the
// last byte of each message. The device still obeys.
func (w *Wire) Garble(on bool) { w.update(func() { w.garble = on }) }

// Babble makes the device's next message a line that does not end until Babble is turned off.
func (w *Wire) Babble(on bool) { w.update(func() { w.babble = on }) }

// Unplug drops every connection and leaves nothing at the address. The device keeps its state.
func (w *Wire) Unplug() {
	w.plugging.Lock()
	defer w.plugging.Unlock()
	if w.unplug != nil {
		w.unplug()
		w.unplug = nil
		w.workers.Wait()
	}
}

// Replug brings the device back at the same address.
func (w *Wire) Replug() {
	w.plugging.Lock()
	defer w.plugging.Unlock()
	if w.unplug != nil {
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	if err := w.attach(ctx); err != nil {
		cancel()
		w.t.Errorf("wiresim: cannot plug in at %s: %v", w.address, err)
		return
	}
	w.unplug = cancel
}

func (w *Wire) update(change func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	change()
}

func get[T any](w *Wire, read func() T) T {
	w.mu.Lock()
	defer w.mu.Unlock()
	return read()
}

func (w *Wire) listen(ctx context.Context) error {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", w.address)
	if err != nil {
		return err
	}
	if strings.HasSuffix(w.address, ":0") {
		w.address = listener.Addr().String()
		if err := w.reserve(listener); err != nil {
			listener.Close()
			return err
		}
	}
	w.closeAtEnd(ctx, listener)
	w.workers.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			w.run(ctx, conn)
		}
	})
	return nil
}

// reserve holds one idle connection for the whole test, so that the system does not hand the port
// to another program while the device is unplugged.
func (w *Wire) reserve(listener net.Listener) error {
	near, err := net.Dial("tcp", w.address)
	if err != nil {
		return err
	}
	w.t.Cleanup(func() { near.Close() })
	far, err := listener.Accept()
	if err == nil {
		w.t.Cleanup(func() { far.Close() })
	}
	return err
}

func (w *Wire) closeAtEnd(ctx context.Context, c io.Closer) {
	w.workers.Go(func() {
		<-ctx.Done()
		c.Close()
	})
}

// run serves one connection in the background.
func (w *Wire) run(ctx context.Context, conn io.ReadWriteCloser) {
	ctx, hangUp := context.WithCancel(ctx)
	w.closeAtEnd(ctx, conn)
	w.workers.Go(func() {
		defer hangUp()
		w.serve(&session{Reader: bufio.NewReader(conn), wire: w, ctx: ctx, hangUp: hangUp, out: conn})
	})
}

// session is one connection, as the device sees it. Its reads fail once it has ended.
type session struct {
	*bufio.Reader
	wire   *Wire
	ctx    context.Context
	hangUp func()
	out    io.Writer
}

// send writes one message, with the wire's faults.
func (s *session) send(message []byte) {
	w := s.wire
	if len(message) == 0 || !s.waitOutLag() {
		return
	}
	for get(w, func() bool { return w.babble }) && s.sleep(time.Millisecond) {
		s.write(bytes.Repeat([]byte("babble"), 512))
	}
	w.update(func() {
		if w.garble {
			message = bytes.Clone(message)
			for i := range len(message) - 1 {
				message[i] = 0x80 + byte(w.noise.IntN(0x40)) // no digit, letter or delimiter of any protocol here
			}
		}
	})
	s.write(message)
}

func (s *session) sendf(format string, args ...any) { s.send(fmt.Appendf(nil, format, args...)) }

func (s *session) write(data []byte) {
	if _, err := s.out.Write(data); err != nil {
		s.hangUp()
	}
}

func (s *session) waitOutLag() (live bool) {
	for since := time.Now(); ; {
		var left time.Duration
		var changed chan struct{}
		s.wire.update(func() { left, changed = s.wire.lag-time.Since(since), s.wire.changed })
		if left <= 0 {
			return true
		}
		select {
		case <-time.After(left):
		case <-changed:
		case <-s.ctx.Done():
			return false
		}
	}
}

func (s *session) sleep(d time.Duration) (live bool) {
	select {
	case <-time.After(d):
		return s.ctx.Err() == nil
	case <-s.ctx.Done():
		return false
	}
}

// lines calls handle with each line that is not blank, until the session ends.
func (s *session) lines(handle func(line string)) {
	var line []byte
	for {
		b, err := s.ReadByte()
		switch {
		case err != nil:
			return
		case b != '\r' && b != '\n':
			line = append(line, b)
		case len(bytes.TrimSpace(line)) > 0:
			handle(string(bytes.TrimSpace(line)))
			line = nil
		}
	}
}

// forward sends the messages that a test queues, in the background.
func (s *session) forward(messages <-chan []byte) {
	s.wire.workers.Go(func() {
		for {
			select {
			case message := <-messages:
				s.send(message)
			case <-s.ctx.Done():
				return
			}
		}
	})
}
