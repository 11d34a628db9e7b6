package conformance

import (
	"io"
	"math"
	"net"
	"sync"
	"testing"
)

// cable carries TCP from a fixed address to a server that may move, and can be cut.
type cable struct {
	address string

	mu     sync.Mutex
	server string
	budget int64 // the bytes that the next connection carries to the client
	open   []net.Conn
}

func listen(t *testing.T) net.Listener {
	t.Helper()
	listener, err := new(net.ListenConfig).Listen(t.Context(), "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return listener
}

func newCable(t *testing.T, server string) *cable {
	listener := listen(t)
	c := &cable{address: listener.Addr().String(), server: server, budget: math.MaxInt32}
	var carrying sync.WaitGroup
	carrying.Go(func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			c.connect(t, near, &carrying)
		}
		c.cut()
	})
	t.Cleanup(func() {
		listener.Close()
		carrying.Wait()
	})
	return c
}

func (c *cable) connect(t *testing.T, near net.Conn, carrying *sync.WaitGroup) {
	c.mu.Lock()
	defer c.mu.Unlock()
	far, err := new(net.Dialer).DialContext(t.Context(), "tcp", c.server)
	if err != nil {
		near.Close()
		return
	}
	c.open = append(c.open, near, far)
	carry := func(to, from net.Conn, budget int64) {
		carrying.Go(func() {
			_, _ = io.CopyN(to, from, budget) // however it ends, the connection is over
			to.Close()
			from.Close()
		})
	}
	carry(far, near, math.MaxInt32)
	carry(near, far, c.budget)
	c.budget += c.budget / 2
}

// plug leads new connections to a server, or with "" to none. The first breaks after the given
// bytes, wherever in a message that is, and each one after it lasts half as long again.
func (c *cable) plug(server string, budget int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.server, c.budget = server, budget
}

func (c *cable) cut() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, connection := range c.open {
		connection.Close()
	}
	c.open = nil
}
