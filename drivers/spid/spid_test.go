package spid

import (
	"testing"

	"groundlink/drivers"
	"groundlink/drivers/drivertest"
	"groundlink/drivers/internal/peer"
	"groundlink/drivers/internal/wire"
	"groundlink/drivers/wiresim"
)

const reply = "\x57\x03\x07\x02\x05\x02\x03\x09\x04\x00\x02\x20" // 12.5 and 34 degrees, from SPID's description

func TestConformance(t *testing.T) {
	const settings = "min_azimuth: -180, max_azimuth: 540, min_elevation: -20, max_elevation: 210"
	suite := func(model wiresim.SPIDModel) func(*testing.T) {
		return func(t *testing.T) {
			drivertest.Rotator(t, Driver, settings, func(t testing.TB) *wiresim.Rotator { return wiresim.NewSPID(t, wiresim.Serial, model) })
		}
	}
	peer.Together(t, map[string]func(*testing.T){"ROT2Prog": suite(wiresim.ROT2Prog), "MD-01": suite(wiresim.MD01)})
}

func TestHamlibAcceptsTheSimulator(t *testing.T) {
	peer.Rotctl(t, "901", wiresim.NewSPID(t, wiresim.Serial, wiresim.ROT2Prog))
	peer.Rotctl(t, "903", wiresim.NewSPID(t, wiresim.Serial, wiresim.MD01))
}

func TestPublishedFrames(t *testing.T) {
	if got := string(appendAngle(appendAngle(nil, 123.5, 2), 77, 2)); got != "0967\x020874\x02" {
		t.Errorf("the angles are sent as %q", got)
	}
	got, err := wire.Ask(t.Context(), peer.Script(t, []byte("1234: Watchdog is ok \r\n"+reply)), new(protocol).Position)
	if got != (drivers.AzEl{Azimuth: 12.5, Elevation: 34}) || err != nil {
		t.Errorf("a reply after a log line gave %v, %v", got, err)
	}
}

func FuzzReply(f *testing.F) {
	f.Add([]byte(reply))
	f.Add([]byte("W\x09\x09\x09\x09\xff\x00\x00\x00\x00\x00 "))
	f.Fuzz(func(t *testing.T, reply []byte) {
		var p protocol
		if _, err := wire.Ask(t.Context(), peer.Script(t, reply), p.Position); err == nil && len(appendAngle(nil, 630, p.azimuthPulses)) != 5 {
			t.Errorf("accepted %d pulses a degree, which do not fit in a command", p.azimuthPulses)
		}
	})
}
