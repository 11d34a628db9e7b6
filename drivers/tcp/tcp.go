// Package tcp reads raw samples, with no header, from a TCP server such as GNU Radio's TCP sink.
package tcp

import (
	"context"

	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/drivers/internal/samples"
	"groundlink/drivers/internal/wire"
)

type config struct {
	wire.Remote
	samples.Layout
}

// Driver is the [drivers.Driver] called tcp.
func Driver(settings codecs.Settings, _ drivers.Env) (drivers.Plan, error) {
	var c config
	if err := settings.Decode(&c); err != nil {
		return drivers.Plan{}, err
	}
	stream, format, err := c.Resolve()
	open := func(ctx context.Context) (drivers.Device, error) {
		conn, err := c.Dial(ctx, "the server of the samples")
		if err != nil {
			return nil, err
		}
		return samples.NewReader(conn.Inbox, format, drivers.SourceInfo{Stream: stream}), nil
	}
	return drivers.Plan{Roles: drivers.RoleSampleSource, Open: open}, err
}
