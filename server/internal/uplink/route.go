// Package uplink takes commands from the journal to the air: each at most as often as it asked,
// one at a time on each radio, and never after its expiry or an abort.
//
// The rule that makes a crash safe: SENDING is on disk before anything is keyed, and a command
// found in that state at the next start becomes UNKNOWN and is not sent again.
//
// A Queue is safe for concurrent use.
package uplink

import (
	"context"

	"groundlink/codecs"
)

// Route is a channel that can transmit.
type Route interface {
	Link() *codecs.Link
	// Fields are the header fields that the station gives every command.
	Fields() map[string]any
	// Radios names the devices that a transmission takes for itself.
	Radios() []string
	// Check refuses frames that the station's rules do not let out as things stand.
	Check(link *codecs.Link, frames [][]byte) error
	// Following returns the catalogue number of the satellite whose pass is being worked, or 0.
	Following() uint32
	// Blocked says why nothing can be sent just now. It is empty if something can.
	Blocked() string
	// Send makes one transmission, and leaves the transmitter off. An error of kind
	// fault.Unavailable with the outcome NotSent means that it may work later.
	Send(ctx context.Context, transmission Transmission) (Outcome, error)
	// Listen gives the frames heard on the channel's air until stop is called.
	Listen() (frames <-chan []byte, stop func())
}

// Transmission is one keying of a transmitter.
type Transmission struct {
	Link   *codecs.Link
	Frames [][]byte
	// Commit is called once the radio is set up and before anything is keyed.
	Commit func() error
	// Permit is called at the last moment before a device is given anything.
	Permit func() error
	// Handed is called when a TNC has taken the frames.
	Handed func()
}

// Outcome is what is known of a transmission.
type Outcome int

// The outcomes.
const (
	NotSent Outcome = iota // no device was given any of it
	Cut                    // some of it may have left
	Handed                 // a TNC took it, and did not say that it left
	Sent
)
