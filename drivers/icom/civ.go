package icom

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"time"

	"groundlink/drivers"
	"groundlink/drivers/internal/wire"
)

// A CI-V frame is FE FE, to, from, a command with its data, FD.
const (
	preamble   = 0xFE
	frameEnd   = 0xFD
	jam        = 0xFC
	accepted   = 0xFB
	rejected   = 0xFA
	controller = 0xE0

	longestFrame = 64
	attempts     = 3
	backOff      = 30 * time.Millisecond
)

// The commands, with their subcommands.
const (
	readFrequency = "\x03"
	setFrequency  = "\x05"
	setMode       = "\x06"
	swapBands     = "\x07\xB0"
	selectMain    = "\x07\xD0"
	selectSub     = "\x07\xD1"
	splitOrShift  = "\x0F"
	rfPower       = "\x14\x0A"
	satelliteMode = "\x16\x5A"
	dataMode      = "\x1A\x06"
	ptt           = "\x1C\x00"
)

var errCollision = errors.New("commands keep colliding on the CI-V bus; turn off CI-V transceive, or unplug other controllers")

// bus is one exchange with the radio at an address.
type bus struct {
	*wire.Exchange
	radio byte
}

// set sends a command that is answered by OK or NG.
func (b bus) set(command string, data ...byte) error {
	_, err := b.transact(append([]byte(command), data...), []byte{accepted})
	return err
}

// get sends a command with no data, and returns the size bytes of data in its answer.
func (b bus) get(command string, size int) ([]byte, error) {
	data, err := b.transact([]byte(command), []byte(command))
	if err == nil && len(data) != size {
		return nil, b.Garbled(fmt.Sprintf("%x%x", command, data))
	}
	return data, err
}

func (b bus) getFlag(command string) (bool, error) {
	data, err := b.get(command, 1)
	return err == nil && data[0] != 0, err
}

// getNumber reads size bytes of binary-coded decimal.
func (b bus) getNumber(command string, size int, lowestFirst bool) (number int64, err error) {
	data, err := b.get(command, size)
	if lowestFirst {
		slices.Reverse(data)
	}
	for _, pair := range data {
		if pair>>4 > 9 || pair&15 > 9 {
			return 0, b.Garbled(fmt.Sprintf("%x", data))
		}
		number = number*100 + int64(pair>>4)*10 + int64(pair&15)
	}
	return number, err
}

// bcd returns size bytes of binary-coded decimal, lowest pair first.
func bcd(number int64, size int) (pairs []byte) {
	for range size {
		pairs = append(pairs, byte(number/10%10<<4|number%10))
		number /= 100
	}
	return pairs
}

// transact sends again after a collision, except for a swap, which is not safe to repeat.
func (b bus) transact(request, answer []byte) (data []byte, err error) {
	body := append([]byte{b.radio, controller}, request...)
	for attempt := 1; ; attempt++ {
		b.Discard()
		if err := b.Send(slices.Concat([]byte{preamble, preamble}, body, []byte{frameEnd})); err != nil {
			return nil, err
		}
		data, err = b.await(body, answer)
		if !errors.Is(err, errCollision) || attempt == attempts || string(request) == swapBands {
			return data, err
		}
		b.Settle(time.Duration(attempt) * backOff)
	}
}

// await skips our own echo, the radio's broadcasts and other stations' traffic.
func (b bus) await(sent, answer []byte) ([]byte, error) {
	for {
		frame, err := b.readFrame()
		if err != nil {
			return nil, err
		}
		to, from, message := frame[0], frame[1], frame[2:]
		switch {
		case from == controller && to == b.radio && !bytes.Equal(frame, sent):
			return nil, errCollision
		case from != b.radio || to != controller:
		case message[0] == rejected:
			return nil, drivers.Refuse("the radio rejected the CI-V command % x", sent[2:])
		case bytes.HasPrefix(message, answer):
			return message[len(answer):], nil
		}
	}
}

// readFrame returns at least the two addresses and a command.
func (b bus) readFrame() (frame []byte, err error) {
	for inFrame := false; ; {
		next, err := b.Byte()
		switch {
		case errors.Is(err, wire.ErrNoReply):
			return nil, fmt.Errorf("%w, and that its CI-V address is %02X", err, b.radio)
		case err != nil:
			return nil, err
		case next == jam:
			return nil, errCollision
		case next == preamble:
			frame, inFrame = frame[:0], true
		case next == frameEnd && inFrame && len(frame) >= 3:
			return frame, nil
		case next == frameEnd || len(frame) == longestFrame:
			inFrame = false
		case inFrame:
			frame = append(frame, next)
		}
	}
}
