// Package serialline is a [drivers.Switch] on the RTS or DTR line of a serial port: a PTT, or the
// relay that bypasses a preamplifier.
//
// Unix raises both lines for a few milliseconds when a port is opened, and no program can prevent
// it. Key a radio by command where it allows that.
package serialline

import (
	"context"
	"errors"
	"fmt"

	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/drivers/internal/wire"
)

type config struct {
	Port string `yaml:"port" required:"true"`
	Line string `yaml:"line" oneof:"rts,dtr"`
	// RaiseOther is for an interface that draws its power from the line that does not switch.
	RaiseOther bool `yaml:"raise_other"`
}

// port is the part of [wire.Port] in use. A pseudo-terminal has no lines, so tests bring their own.
type port interface {
	SetLine(line string, active bool) error
	Line(line string) (bool, error)
	Close() error
}

// Driver is the [drivers.Driver] called serial-line.
func Driver(settings codecs.Settings, _ drivers.Env) (drivers.Plan, error) {
	return plan(settings, func(name string, raise ...string) (port, error) {
		const anyBaud = 9600
		return wire.OpenPort(name, anyBaud, raise...)
	})
}

func plan(settings codecs.Settings, openPort func(name string, raise ...string) (port, error)) (drivers.Plan, error) {
	c := config{Line: wire.RTS}
	if err := settings.Decode(&c); err != nil {
		return drivers.Plan{}, err
	}
	var raise []string
	if c.RaiseOther {
		raise = []string{map[string]string{wire.RTS: wire.DTR, wire.DTR: wire.RTS}[c.Line]}
	}
	open := func(ctx context.Context) (drivers.Device, error) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		p, err := openPort(c.Port, raise...)
		if err != nil {
			return nil, err
		}
		if err := p.SetLine(c.Line, false); err != nil {
			p.Close()
			return nil, fmt.Errorf("cannot work the %s line of %s: %w; use a port that has one", c.Line, c.Port, err)
		}
		return &line{config: c, port: p, turns: wire.NewTurns()}, nil
	}
	return drivers.Plan{Roles: drivers.RoleSwitch, Port: c.Port, Open: open}, nil
}

type line struct {
	config
	port  port
	turns *wire.Turns // a USB adapter that has hung can hold a call for seconds
}

func (l *line) Set(ctx context.Context, on bool) error {
	_, err := wire.InTurn(ctx, l.turns, func() (bool, error) { return on, l.explain(l.port.SetLine(l.Line, on)) })
	return err
}

func (l *line) On(ctx context.Context) (bool, error) {
	return wire.InTurn(ctx, l.turns, func() (bool, error) {
		on, err := l.port.Line(l.Line)
		return on, l.explain(err)
	})
}

func (l *line) explain(err error) error {
	if err != nil {
		return fmt.Errorf("lost %s: %w; check its cable", l.Port, err)
	}
	return nil
}

// Close lowers the line itself, since a port can be set to leave its lines alone at closing.
func (l *line) Close() error {
	l.turns.End()
	err := l.port.SetLine(l.Line, false)
	if errors.Is(err, wire.ErrClosed) {
		return nil
	}
	return errors.Join(l.explain(err), l.port.Close())
}
