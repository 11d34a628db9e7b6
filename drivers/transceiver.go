package drivers

import (
	"context"

	"groundlink/codecs"
)

// Path tells a transceiver's receiver from its transmitter.
type Path int

// The two paths. A radio with one VFO in use treats them as the same.
const (
	Receive Path = iota + 1
	Transmit
)

// Mode is a transceiver's demodulator or modulator.
type Mode string

// The modes that a station sets. The data modes take their audio from the data socket or USB.
const (
	FM      Mode = "fm"
	FMData  Mode = "fm-data"
	USB     Mode = "usb"
	USBData Mode = "usb-data"
	LSB     Mode = "lsb"
	CW      Mode = "cw"
)

// Transceiver is a radio under remote control. Its audio goes through another device.
type Transceiver interface {
	Device
	Capabilities() Capabilities
	// SetFrequency returns the frequency that the radio reports afterwards.
	SetFrequency(ctx context.Context, path Path, f codecs.Hertz) (codecs.Hertz, error)
	// Frequency asks the radio, so that it shows a change made at the front panel.
	Frequency(ctx context.Context, path Path) (codecs.Hertz, error)
	SetMode(ctx context.Context, path Path, mode Mode) error
	// SetPower sets the share of full output power, from 0 to 1, rounding down. It returns the
	// share really set.
	SetPower(ctx context.Context, share float64) (float64, error)
}

// Capabilities are a transceiver's limits.
type Capabilities struct {
	Receive, Transmit []Band       // nil if not known
	Step              codecs.Hertz // the smallest change of frequency
	// Split tells that the two paths keep frequencies of their own.
	Split bool
}

// Switch is a line that is on or off: a transmitter's PTT, or a preamplifier's bypass relay.
type Switch interface {
	Device
	// Set turns the line on or off. It is safe to repeat.
	Set(ctx context.Context, on bool) error
	// On reads the state back from the device.
	On(ctx context.Context) (bool, error)
}
