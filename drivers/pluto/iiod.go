package pluto

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"groundlink/drivers"
	"groundlink/drivers/internal/wire"
)

// Devices and channels, as iiod's commands name them. Names hold across firmwares; ids do not.
const (
	chip     = "ad9361-phy"
	adc      = "cf-ad9361-lpc"
	dac      = "cf-ad9361-dds-core-lpc"
	rxPath   = chip + " INPUT voltage0"
	txPath   = chip + " OUTPUT voltage0"
	rxLO     = chip + " OUTPUT altvoltage0"
	txLO     = chip + " OUTPUT altvoltage1"
	adcRate  = adc + " INPUT voltage0 sampling_frequency"
	dacRate  = dac + " OUTPUT voltage0 sampling_frequency"
	chipRate = txPath + " sampling_frequency"
	firOn    = chip + " INPUT out voltage_filter_fir_en"
)

const (
	maskIQ       = "00000003"
	sampleSize   = 4 // bytes: I and Q, 16 bits each
	maxAttribute = 4096
)

var (
	// errNoAttribute is how older firmware answers a question about its limits.
	errNoAttribute = errors.New("this firmware has no such attribute")
	errBusy        = errors.New("the Pluto is busy; close the other program that is using it")
)

// errno words the failure of a command. iiod sends Linux's error numbers, whatever the host is.
func errno(command string, code int) error {
	const enoent, enxio, ebusy, enodev, einval, enotsup, etimedout = 2, 6, 16, 19, 22, 95, 110
	switch code {
	case enoent:
		return drivers.Refuse("%s: %w", command, errNoAttribute)
	case einval, enotsup:
		return drivers.Refuse("%s: the Pluto does not accept the value", command)
	case ebusy:
		return drivers.Refuse("%s: %w", command, errBusy)
	case enodev, enxio:
		return fmt.Errorf("%s: no such device or channel; check that the address is a Pluto's", command)
	case etimedout:
		return fmt.Errorf("%s: the Pluto's converter has stalled", command)
	}
	return fmt.Errorf("%s: iiod reports error %d", command, code)
}

// status reads the number that opens each reply.
func status(x *wire.Exchange, command string) (int, error) {
	line, err := x.Line()
	if err != nil {
		return 0, err
	}
	number, err := strconv.Atoi(line)
	switch {
	case err != nil:
		return 0, x.Garbled(line)
	case number < 0:
		return 0, errno(command, -number)
	}
	return number, nil
}

// run sends a command and returns its status.
func run(x *wire.Exchange, format string, args ...any) (int, error) {
	command := fmt.Sprintf(format, args...)
	if err := x.Sendf("%s\r\n", command); err != nil {
		return 0, err
	}
	return status(x, command)
}

func read(x *wire.Exchange, attribute string) (string, error) {
	size, err := run(x, "READ %s", attribute)
	if err != nil {
		return "", err
	}
	if size > maxAttribute {
		return "", x.Garbled(strconv.Itoa(size))
	}
	value := make([]byte, size+len("\n"))
	err = x.Fill(value)
	return strings.Trim(string(value), "\x00\n "), err
}

// readNumbers reads count numbers from a value such as "71.000000 dB" or "[-3 1 71]".
func readNumbers(x *wire.Exchange, attribute string, count int) ([]float64, error) {
	value, err := read(x, attribute)
	if err != nil {
		return nil, err
	}
	fields := strings.Fields(strings.Trim(value, "[]"))
	if len(fields) < count {
		return nil, x.Garbled(value)
	}
	numbers := make([]float64, count)
	for i := range numbers {
		if numbers[i], err = strconv.ParseFloat(fields[i], 64); err != nil || !(math.Abs(numbers[i]) < 1e12) {
			return nil, x.Garbled(value)
		}
	}
	return numbers, nil
}

func readNumber(x *wire.Exchange, attribute string) (float64, error) {
	numbers, err := readNumbers(x, attribute, 1)
	if err != nil {
		return 0, err
	}
	return numbers[0], nil
}

// readRange reads an attribute's limits. Where the firmware does not tell, it returns those given.
func readRange(x *wire.Exchange, attribute string, least, most float64) (float64, float64, error) {
	limits, err := readNumbers(x, attribute+"_available", 3)
	if errors.Is(err, errNoAttribute) {
		return least, most, nil
	} else if err != nil {
		return 0, 0, err
	}
	return limits[0], limits[2], nil
}

// setting is a value for an attribute.
type setting struct {
	attribute string
	value     any
}

// write applies settings in order, and stops at the first that fails.
func write(x *wire.Exchange, settings ...setting) error {
	for _, s := range settings {
		value := fmt.Sprint(s.value) + "\x00"
		if err := x.Sendf("WRITE %s %d\r\n%s", s.attribute, len(value), value); err != nil {
			return err
		}
		if _, err := status(x, fmt.Sprintf("setting %s to %.20q", s.attribute, fmt.Sprint(s.value))); err != nil {
			return err
		}
	}
	return nil
}

// openBuffer starts a stream with count buffers of size samples each in the Pluto's memory.
// iiod frees the last stream some time after its connection closes, and older ones do not wait.
func openBuffer(x *wire.Exchange, device string, count, size int) (err error) {
	const attempts, pause = 5, 100 * time.Millisecond
	for attempt := 1; ; attempt++ {
		if _, err = run(x, "SET %s BUFFERS_COUNT %d", device, count); err == nil {
			break
		} else if !errors.Is(err, errBusy) || attempt == attempts {
			return err
		}
		x.Pause(pause)
	}
	_, err = run(x, "OPEN %s %d %s", device, size, maskIQ)
	return err
}

// readBuffer fills into with received samples, which come in chunks, and returns how much came.
func readBuffer(x *wire.Exchange, into []byte) (filled int, err error) {
	size, err := run(x, "READBUF %s %d", adc, len(into))
	if err != nil || size == 0 {
		return 0, err
	}
	if mask, err := x.Line(); err != nil {
		return 0, err
	} else if mask != maskIQ {
		return 0, x.Garbled(mask)
	}
	for size > 0 && err == nil {
		if size > len(into)-filled {
			return 0, x.Garbled(strconv.Itoa(size))
		}
		if err = x.Fill(into[filled : filled+size]); err != nil {
			return 0, err
		}
		if filled += size; filled == len(into) {
			break
		}
		size, err = status(x, "READBUF")
	}
	return filled, err
}

// writeBuffer queues samples, and returns once the Pluto has room for the next buffer.
func writeBuffer(x *wire.Exchange, data []byte) error {
	if _, err := run(x, "WRITEBUF %s %d", dac, len(data)); err != nil {
		return err
	}
	if err := x.Send(data); err != nil {
		return err
	}
	taken, err := status(x, "WRITEBUF")
	if err == nil && taken != len(data) {
		return fmt.Errorf("the Pluto took %d of %d bytes", taken, len(data))
	}
	return err
}
