package main

import (
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

const processArguments = "GROUNDLINK_TEST_ARGUMENTS"

// TestAsProcess stands in for the program when a test starts the test binary again.
func TestAsProcess(t *testing.T) {
	arguments, started := os.LookupEnv(processArguments)
	if !started {
		t.Skip("runs only as another test's process")
	}
	os.Args = append([]string{"groundlink"}, strings.Split(arguments, "\n")...)
	main()
}

// transcript collects what a process writes.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (s *transcript) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.Write(p)
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.text.String()
}

// process is groundlink in a process of its own, which ends with the test.
type process struct {
	*exec.Cmd
	t        *testing.T
	out, log transcript
}

func startProcess(t *testing.T, args ...string) *process {
	t.Helper()
	return startUnder(t, nil, args...)
}

// startUnder has another command start the process.
func startUnder(t *testing.T, wrapper []string, args ...string) *process {
	t.Helper()
	line := append(slices.Clone(wrapper), os.Args[0], "-test.run=^TestAsProcess$")
	p := &process{Cmd: exec.CommandContext(t.Context(), line[0], line[1:]...), t: t}
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), processArguments+"="+strings.Join(args, "\n")), &p.out, &p.log
	if err := p.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = p.Wait() }) // it has been killed, or waited for
	return p
}

func (p *process) await(what string, holds func() bool) {
	p.t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.t.Fatalf("waited in vain until %s:\n%s\n%s", what, &p.out, &p.log)
		}
	}
}

var announcedAddress = regexp.MustCompile(`(?:grpc=|gRPC +)(127\.0\.0\.1:\d+)\s`)

// address waits until the process says where it serves.
func (p *process) address() string {
	p.t.Helper()
	p.await("it serves", func() bool { return announcedAddress.MatchString(p.log.String()) })
	return announcedAddress.FindStringSubmatch(p.log.String())[1]
}

// end sends a signal, and returns the exit code.
func (p *process) end(signal os.Signal) int {
	p.t.Helper()
	if err := p.Process.Signal(signal); err != nil {
		p.t.Skipf("cannot send %v: %v", signal, err)
	}
	_ = p.Wait() // the exit code tells
	return p.ProcessState.ExitCode()
}

// writeStationFile saves a station file that takes a free port.
func writeStationFile(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "station.yaml")
	if err := os.WriteFile(path, []byte("listen: 127.0.0.1:0\nhttp: off\n"+content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// steadyAddress forwards to a server that gets a new port each time that it starts.
func steadyAddress(t *testing.T, target *atomic.Value) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { listener.Close() })
	forward := func(to, from net.Conn) {
		_, _ = io.Copy(to, from) // either end may go first
		to.Close()
	}
	go func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			if address := target.Load().(string); address == "" {
				near.Close()
			} else if far, err := net.Dial("tcp", address); err != nil {
				near.Close()
			} else {
				go forward(far, near)
				go forward(near, far)
			}
		}
	}()
	return listener.Addr().String()
}
