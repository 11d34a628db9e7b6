//go:build unix

package wiresim

import (
	"context"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

func (w *Wire) usePseudoTerminal(t testing.TB) {
	w.key, w.address, w.attach = "port", filepath.Join(t.TempDir(), "tty"), w.openPseudoTerminal
}

// openPseudoTerminal keeps the driver's end open too, so that drivers can come and go.
func (w *Wire) openPseudoTerminal(ctx context.Context) error {
	blocking, port, err := pty.Open()
	if err != nil {
		return err
	}
	defer blocking.Close()
	device, err := pollable(blocking)
	if err != nil {
		port.Close()
		return err
	}
	if _, err = term.MakeRaw(int(port.Fd())); err == nil {
		err = os.Symlink(port.Name(), w.address)
	}
	if err != nil {
		port.Close()
		device.Close()
		return err
	}
	// The path goes first: the system may give the terminal's number to another program at once.
	gone, closeDevice := context.WithCancel(context.Background())
	w.workers.Go(func() {
		<-ctx.Done()
		os.Remove(w.address)
		closeDevice()
		port.Close()
	})
	w.run(gone, device)
	return nil
}

// pollable returns a copy of file whose reads Close can interrupt.
func pollable(file *os.File) (*os.File, error) {
	fd, err := unix.FcntlInt(file.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		unix.Close(fd)
		return nil, err
	}
	return os.NewFile(uintptr(fd), file.Name()), nil
}

// hungUp looks for the end of a TCP stream without reading from it.
func hungUp(stream io.Writer) (ended bool) {
	conn, isTCP := stream.(*net.TCPConn)
	if !isTCP {
		return false
	}
	raw, err := conn.SyscallConn()
	if err == nil {
		err = raw.Control(func(fd uintptr) {
			n, _, err := unix.Recvfrom(int(fd), make([]byte, 1), unix.MSG_PEEK)
			ended = n == 0 && err == nil || errors.Is(err, unix.ECONNRESET)
		})
	}
	return ended || err != nil
}
