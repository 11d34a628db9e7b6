package pipe

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"groundlink/drivers"
	"groundlink/internal/text"
)

// grace is how long a command gets to end by itself, and to free its hardware.
const grace = 500 * time.Millisecond

// command is a program and its arguments. No shell is involved.
type command []string

// resolve splits a command that was written as one string, and anchors a relative path.
func (c command) resolve(env drivers.Env) (command, error) {
	if len(c) == 1 {
		if strings.ContainsAny(c[0], "|<>&;$`\"'") {
			return nil, fmt.Errorf("%.60q needs a shell, and none is used: write a list, as in [sh, -c, \"a | b\"]", c[0])
		}
		c = strings.Fields(c[0])
	}
	if len(c) > 0 && filepath.Base(c[0]) != c[0] {
		path, err := filepath.Abs(env.Path(c[0]))
		return append(command{path}, c[1:]...), err
	}
	return c, nil
}

func (c command) find() error {
	if len(c) == 0 {
		return nil
	}
	if _, err := exec.LookPath(c[0]); err != nil {
		return fmt.Errorf("cannot run %q: %w; install it, or give its full path", c[0], errors.Unwrap(err))
	}
	return nil
}

// process is a running command, with a pipe to its input or from its output.
type process struct {
	name    string
	cmd     *exec.Cmd
	pipe    *os.File
	stderr  tail
	ended   chan struct{} // closed once err is set
	err     error
	closing sync.Once
}

func start(c command, dir string, toInput bool) (*process, error) {
	ours, theirs, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	p := &process{name: text.Line(filepath.Base(c[0])), cmd: exec.Command(c[0], c[1:]...), ended: make(chan struct{})}
	if toInput {
		ours, theirs = theirs, ours
		p.cmd.Stdin = theirs
	} else {
		p.cmd.Stdout = theirs
	}
	defer theirs.Close()
	p.pipe, p.cmd.Dir, p.cmd.Stderr, p.cmd.WaitDelay = ours, dir, &p.stderr, grace
	ownGroup(p.cmd)
	if err := p.cmd.Start(); err != nil {
		ours.Close()
		return nil, fmt.Errorf("cannot run %s: %w", p.name, err)
	}
	go func() {
		p.err = p.cmd.Wait()
		close(p.ended)
	}()
	return p, nil
}

func (p *process) Read(into []byte) (int, error) {
	n, err := p.pipe.Read(into)
	if errors.Is(err, io.EOF) {
		if !p.endsWithin(2 * grace) {
			return n, fmt.Errorf("%s closed its output", p.name)
		}
		err = p.failure()
	}
	return n, err
}

func (p *process) endsWithin(d time.Duration) bool {
	select {
	case <-p.ended:
		return true
	case <-time.After(d):
		return false
	}
}

// failure describes an end that came too soon, with the command's last words.
func (p *process) failure() error {
	message := fmt.Sprintf("%s ended early (%v)", p.name, p.cmd.ProcessState)
	if lines := strings.FieldsFunc(string(p.stderr), func(r rune) bool { return r == '\r' || r == '\n' }); len(lines) > 0 {
		message += fmt.Sprintf(": %.200s", text.Line(lines[len(lines)-1]))
	}
	return errors.New(message)
}

// Close ends the command and whatever that has started.
func (p *process) Close() error {
	p.closing.Do(func() {
		stop(p)
		p.pipe.Close()
		<-p.ended
	})
	return nil
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(data []byte) (int, error) {
	const kept = 1024
	*t = append(*t, data...)
	*t = append((*t)[:0], (*t)[max(0, len(*t)-kept):]...)
	return len(data), nil
}
