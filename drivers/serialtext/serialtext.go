// Package serialtext takes frames from a receiver that prints them a line at a time, such as a
// radio module on an Arduino. A line is a payload with no headers and no check.
package serialtext

import (
	"bytes"
	"context"
	"regexp"
	"unicode"
	"unicode/utf8"

	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/drivers/internal/wire"
)

// maxLine is four times the longest packet of the usual modules. Longer lines are dropped.
const maxLine = 1024

type config struct {
	wire.Endpoint
	Match  *regexp.Regexp `yaml:"match"`
	Ignore *regexp.Regexp `yaml:"ignore"`
}

// Driver is the [drivers.Driver] called serial-text.
func Driver(settings codecs.Settings, _ drivers.Env) (drivers.Plan, error) {
	c := config{Endpoint: wire.Endpoint{Baud: 115200}}
	if err := settings.Decode(&c); err != nil {
		return drivers.Plan{}, err
	}
	open := func(ctx context.Context) (drivers.Device, error) {
		conn, err := c.Open(ctx, "the receiver")
		if err != nil {
			return nil, err
		}
		return &receiver{config: c, Conn: conn}, nil
	}
	return drivers.Plan{Roles: drivers.RoleFrameSource, Port: c.Port, Open: open}, c.Check()
}

type receiver struct {
	config
	*wire.Conn
	line []byte // at most one byte over maxLine
}

func (r *receiver) ReadFrame(ctx context.Context) (drivers.Received, error) {
	for {
		b, err := r.Byte(ctx)
		switch {
		case err != nil:
			return drivers.Received{}, err
		case b == '\r' || b == '\n':
			payload := r.payloadOf(r.line)
			if r.line = r.line[:0]; len(payload) > 0 {
				return drivers.Received{Data: bytes.Clone(payload), PayloadOnly: true}, nil
			}
		case len(r.line) <= maxLine:
			r.line = append(r.line, b)
		}
	}
}

// payloadOf returns nothing for a status line, or for the noise of a wrong baud rate.
func (c config) payloadOf(line []byte) []byte {
	isControl := func(r rune) bool { return r != '\t' && unicode.IsControl(r) }
	if len(line) > maxLine {
		return nil
	}
	line = bytes.Trim(line, "\x00 \t") // a sketch often sends a string with its closing zero
	switch {
	case !utf8.Valid(line), bytes.ContainsFunc(line, isControl), c.Ignore != nil && c.Ignore.Match(line):
		return nil
	case c.Match == nil:
		return line
	}
	switch parts := c.Match.FindSubmatch(line); len(parts) {
	case 0:
		return nil
	case 1:
		return line
	default:
		return parts[1]
	}
}
