// Package rotctld drives any rotator that Hamlib knows, through its rotctld daemon. The limits
// come from the daemon, unless the settings give them.
package rotctld

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/drivers/internal/hamlib"
	"groundlink/drivers/internal/rotor"
	"groundlink/drivers/internal/wire"
)

type config struct {
	wire.Remote
	rotor.Travel
}

// Driver is the [drivers.Driver] called rotctld.
func Driver(settings codecs.Settings, _ drivers.Env) (drivers.Plan, error) {
	c := config{Remote: wire.Remote{Timeout: hamlib.Timeout}}
	if err := settings.Decode(&c); err != nil {
		return drivers.Plan{}, err
	}
	return drivers.Plan{Roles: drivers.RoleRotator, Open: c.open}, nil
}

func (c config) open(ctx context.Context) (drivers.Device, error) {
	conn, err := c.Dial(ctx, "rotctld")
	if err != nil {
		return nil, err
	}
	limits, err := wire.Greet(ctx, conn, func(x *wire.Exchange) (drivers.Limits, error) {
		limits, err := readLimits(x)
		if err != nil {
			return limits, err
		}
		// The daemon knows the limits without the rotator; this shows that one is there.
		if _, err := (protocol{}).Position(x); err != nil && !errors.Is(err, drivers.ErrRefused) {
			return limits, err
		}
		return c.Over(limits)
	})
	if err != nil {
		return nil, err
	}
	return rotor.New(conn, limits, protocol{}), nil
}

// readLimits reads \dump_state: a version, a model and four limits, which have names from
// Hamlib 4.5 on and are bare numbers before.
func readLimits(x *wire.Exchange) (limits drivers.Limits, err error) {
	if _, err := hamlib.GetNumber(x, `\dump_state`); errors.Is(err, drivers.ErrRefused) {
		return rotor.Usual, nil
	} else if err != nil {
		return limits, err
	}
	if _, err := x.Line(); err != nil {
		return limits, err
	}
	named := false
	for _, end := range []*drivers.Degrees{&limits.Min.Azimuth, &limits.Max.Azimuth, &limits.Min.Elevation, &limits.Max.Elevation} {
		line, err := x.Line()
		if err != nil {
			return limits, err
		}
		named = strings.Contains(line, "=")
		number, err := hamlib.Number(x, line[strings.IndexByte(line, '=')+1:])
		if err != nil {
			return limits, err
		}
		*end = drivers.Degrees(number)
	}
	return limits, hamlib.FinishDump(x, named)
}

type protocol struct{}

func (protocol) Point(x *wire.Exchange, to drivers.AzEl) error {
	return hamlib.Set(x, fmt.Sprintf("P %.2f %.2f", to.Azimuth, to.Elevation))
}

func (protocol) Position(x *wire.Exchange) (drivers.AzEl, error) {
	azimuth, err := hamlib.GetNumber(x, "p")
	if err != nil {
		return drivers.AzEl{}, err
	}
	line, err := x.Line()
	if err != nil {
		return drivers.AzEl{}, err
	}
	elevation, err := hamlib.Number(x, line)
	at := drivers.AzEl{Azimuth: drivers.Degrees(azimuth), Elevation: drivers.Degrees(elevation)}
	if err == nil && !rotor.Plausible(at) {
		err = x.Garbled(fmt.Sprint(azimuth, elevation))
	}
	return at, err
}

func (protocol) Halt(x *wire.Exchange) error { return hamlib.Set(x, "S") }
