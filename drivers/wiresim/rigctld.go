package wiresim

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"testing"

	"groundlink/codecs"
	"groundlink/drivers"
)

const (
	hamlibOK          = "RPRT 0"
	hamlibInvalid     = "RPRT -1"
	hamlibUnavailable = "RPRT -11"
	hamlibPastLimit   = "RPRT -21"
)

var (
	rigBand     = drivers.Band{From: 30e3, To: 1500e6}
	rigState    = "1\n2\n0\n" + rigRanges + rigRanges + "0x1ff 1\n0 0\n0x1ff 15000\n0 0\n" + strings.Repeat("0\n", 12) + "done"
	rigRanges   = fmt.Sprintf("%.0f %.0f 0x1ff -1 -1 0x3 0x0\n0 0 0 0 0 0 0\n", rigBand.From, rigBand.To)
	hamlibModes = map[string]drivers.Mode{
		"FM": drivers.FM, "PKTFM": drivers.FMData, "USB": drivers.USB, "PKTUSB": drivers.USBData,
		"LSB": drivers.LSB, "CW": drivers.CW,
	}
)

// Rigctld is Hamlib's daemon with a radio that covers 30 kHz to 1500 MHz, and sets its power to
// the nearest hundredth.
type Rigctld struct{ Radio }

// NewRigctld starts the daemon.
func NewRigctld(t testing.TB) *Rigctld {
	r := &Rigctld{}
	r.switchOn()
	r.start(t, TCP, serveHamlib(&r.Wire, r.obey))
	return r
}

// serveHamlib answers each line with what obey returns for its words.
func serveHamlib(w *Wire, obey func(command string, args []string) string) func(*session) {
	return func(s *session) {
		s.lines(func(line string) {
			words := append(strings.Fields(line), "", "") // so that a missing argument reads as empty
			s.sendf("%s\n", get(w, func() string { return obey(words[0], words[1:]) }))
		})
	}
}

func (r *Rigctld) obey(command string, args []string) string {
	vfo := &r.vfos[0]
	if strings.Contains("I i X", command) {
		vfo = &r.vfos[1]
	}
	number, notNumber := strconv.ParseFloat(args[0], 64)
	switch command {
	case `\chk_vfo`:
		return "0"
	case `\dump_state`:
		return rigState
	case "f", "i":
		return fmt.Sprintf("%.0f", vfo.frequency)
	case "s":
		return fmt.Sprintf("%d\nVFOB", bit(r.split))
	case "t":
		return fmt.Sprint(bit(r.keyed))
	case "l":
		return fmt.Sprintf("%f", r.power)
	case "F", "I":
		return apply(rigBand.Holds(codecs.Hertz(number)), func() { vfo.frequency = codecs.Hertz(number) })
	case "M", "X":
		return apply(hamlibModes[args[0]] != "", func() { vfo.mode = hamlibModes[args[0]] })
	case "S":
		return apply(notNumber == nil, func() { r.split = number != 0 })
	case "T":
		return apply(notNumber == nil, func() { r.key(number != 0) })
	case "L":
		share, err := strconv.ParseFloat(args[1], 64)
		return apply(args[0] == "RFPOWER" && err == nil && 0 <= share && share <= 1, func() { r.power = math.Round(share*100) / 100 })
	}
	return hamlibUnavailable
}

func apply(valid bool, change func()) string {
	if !valid {
		return hamlibInvalid
	}
	change()
	return hamlibOK
}

func bit(on bool) byte {
	if on {
		return 1
	}
	return 0
}
