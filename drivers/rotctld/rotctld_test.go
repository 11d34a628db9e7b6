package rotctld

import (
	"errors"
	"fmt"
	"testing"

	"groundlink/drivers"
	"groundlink/drivers/drivertest"
	"groundlink/drivers/internal/peer"
	"groundlink/drivers/internal/rotor"
	"groundlink/drivers/internal/wire"
	"groundlink/drivers/wiresim"
)

func TestConformance(t *testing.T) { drivertest.Rotator(t, Driver, "timeout: 2s", wiresim.NewRotctld) }

var dummyLimits = drivers.Limits{Min: drivers.AzEl{Azimuth: -180}, Max: drivers.AzEl{Azimuth: 450, Elevation: 90}}

func TestHamlibDummy(t *testing.T) {
	address := fmt.Sprintf("address: %q", peer.Hamlib(t, "rotctld", "--model", "1"))
	rotator := drivertest.Open[drivers.Rotator](t, Driver, address)
	if got := rotator.Limits(); got != dummyLimits {
		t.Errorf("limits %v, want %v", got, dummyLimits)
	}
	to := drivers.AzEl{Azimuth: -1.25, Elevation: 1.5} // near, as the dummy takes its time
	peer.Must(t, rotator.Point(t.Context(), to))
	drivertest.Eventually(t, "it arrives", func() bool {
		at, err := rotator.Position(t.Context())
		peer.Must(t, err)
		return at == to
	})
	peer.Must(t, rotator.Halt(t.Context()))

	wider := drivertest.Open[drivers.Rotator](t, Driver, address+", max_elevation: 180")
	peer.WantError(t, wider.Point(t.Context(), drivers.AzEl{Elevation: 120}), "refused by Hamlib")
	peer.Must(t, wider.Halt(t.Context()))
}

func TestLimitsOfOlderDaemons(t *testing.T) {
	for reply, want := range map[string]drivers.Limits{
		"0\n1\n-180.000000\n450.000000\n0.000000\n90.000000\n":    dummyLimits,
		"1\n1\n-180,000000\n450,000000\n0,000000\n90,000000\n0\n": dummyLimits,
		"RPRT -4\n": rotor.Usual,
	} {
		if got, err := wire.Ask(t.Context(), peer.Script(t, []byte(reply)), readLimits); got != want || err != nil {
			t.Errorf("%q gave %v, %v; want %v", reply, got, err, want)
		}
	}
}

func TestMovePastTheDaemonsLimitIsARefusal(t *testing.T) {
	rotator := drivertest.Open[drivers.Rotator](t, Driver, wiresim.NewRotctld(t).Settings()+", max_azimuth: 500")
	if err := rotator.Point(t.Context(), drivers.AzEl{Azimuth: 480}); !errors.Is(err, drivers.ErrRefused) {
		t.Errorf("got %v", err)
	}
	peer.Must(t, rotator.Point(t.Context(), drivers.AzEl{Azimuth: 400}))
}

func FuzzReplies(f *testing.F) {
	f.Add([]byte("1\n2\nmin_az=0\nmax_az=450\nmin_el=0\nmax_el=180\ndone\n"))
	f.Add([]byte("NaN\n1e99\n"))
	f.Add([]byte("12.5\n45.0\n"))
	f.Fuzz(func(t *testing.T, replies []byte) {
		_, _ = wire.Ask(t.Context(), peer.Script(t, replies), readLimits)
		if at, err := wire.Ask(t.Context(), peer.Script(t, replies), protocol{}.Position); err == nil && !rotor.Plausible(at) {
			t.Errorf("accepted %v", at)
		}
	})
}
