//go:build linux && (amd64 || arm64) && !nosoapy

package soapy

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/drivers/drivertest"
	"groundlink/drivers/internal/peer"
	"groundlink/drivers/wiresim"
	"groundlink/internal/testenv"
)

const rate = 48000

// loadModule compiles the test radio. Loading it registers it with the library.
func loadModule(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles C++")
	}
	if _, err := os.Stat("/usr/include/SoapySDR/Device.hpp"); err != nil {
		testenv.Missing(t, "needs SoapySDR's headers: install libsoapysdr-dev")
	}
	module := filepath.Join(t.TempDir(), "libtestradio.so")
	testenv.Run(t, testenv.Program(t, "g++", "g++"), "-std=c++11", "-shared", "-fPIC", "-o", module, "testdata/module.cpp", "-lSoapySDR")
	_, err := openLibrary(module)
	peer.Must(t, err)
}

func portOf(wire *wiresim.Wire) string { return strings.TrimPrefix(wire.Address(), "127.0.0.1:") }

// antenna is the test radio's receiver.
type antenna struct {
	*wiresim.Source
	args string
}

func newAntenna(t testing.TB) antenna { return antenna{Source: wiresim.NewStream(t, "cf32", rate)} }

func (a antenna) Settings() string {
	return fmt.Sprintf(`rate: %d, timeout: 10s, args: "driver=groundlink_test,rx=%s%s"`, rate, portOf(&a.Wire), a.args)
}

// amplifier is the test radio's transmitter.
type amplifier struct {
	*wiresim.Sink
	receiver antenna
	log      string
}

func newAmplifier(t testing.TB) amplifier {
	a := amplifier{wiresim.NewSink(t, "cf32"), newAntenna(t), filepath.Join(t.TempDir(), "log")}
	a.receiver.args = fmt.Sprintf(",tx=%s,log=%s", portOf(&a.Wire), a.log)
	a.receiver.Lag(time.Hour) // nobody reads it
	return a
}

func (a amplifier) Settings() string { return a.receiver.Settings() + ", transmit: true" }

func (a amplifier) Sent() []wiresim.Burst {
	sent := a.Sink.Sent()
	log, _ := os.ReadFile(a.log)
	lines := strings.NewReader(string(log))
	for i := range sent {
		var gain float64
		if _, err := fmt.Fscan(lines, &sent[i].Frequency, &gain); err == nil {
			sent[i].Power = math.Pow(10, (gain-60)/10)
		}
	}
	return sent
}

func TestWithTheRealLibrary(t *testing.T) {
	loadModule(t)
	t.Run("source", func(t *testing.T) { drivertest.SampleSource(t, Driver, "antenna: LNAW", newAntenna) })
	t.Run("sink", func(t *testing.T) { drivertest.SampleSink(t, Driver, "", newAmplifier) })
	t.Run("overflow", checkOverflow)
	t.Run("transmit", checkTransmit)
	t.Run("errors", checkErrors)
}

func checkOverflow(t *testing.T) {
	for args, wantLost := range map[string]uint64{"": 0, ",stamps=1": 12345} {
		sim := newAntenna(t)
		sim.args = args
		sim.Feed(codecs.Samples{IQ: []complex64{0.5, 0.5, 12345, 0.25}})
		source := drivertest.Open[drivers.SampleSource](t, Driver, sim.Settings())
		var block drivers.Block
		for range 2 {
			peer.Must(t, source.ReadSamples(t.Context(), &block))
		}
		if block.IQ[0] != 0.25 || block.Index != 2+wantLost || block.Overrun != (wantLost == 0) {
			t.Errorf("with %q, %v came at index %d with overrun %v", args, block.IQ[0], block.Index, block.Overrun)
		}
	}
}

// The test radio takes a burst at once, so only the driver's own wait can cover its length.
func checkTransmit(t *testing.T) {
	sim := newAmplifier(t)
	sink := drivertest.Open[drivers.SampleSink](t, Driver, sim.Settings()+", attenuation: 9.6")
	iq, began := make([]complex64, rate/5), time.Now()
	peer.Must(t, sink.Transmit(t.Context(), drivers.Burst{Frequency: 437e6, Power: 0.1, Next: func() (next codecs.Samples) {
		next.IQ, iq = iq, nil
		return next
	}}))
	if took, power := time.Since(began), sim.Sent()[0].Power; took < time.Second/5 || math.Abs(power-0.01) > 1e-9 {
		t.Errorf("returned after %v, at a power of %g", took, power)
	}

	ctx, cancel := context.WithCancel(t.Context())
	pieces := 0
	err := sink.Transmit(ctx, drivers.Burst{Frequency: 437e6, Power: 1, Next: func() codecs.Samples {
		if pieces++; pieces == 2 {
			cancel()
		}
		return codecs.Samples{IQ: []complex64{1}}
	}})
	if got := sim.Sent()[1].IQ; err == nil || !slices.Equal(got, []complex64{1, 0}) {
		t.Errorf("an aborted burst gave %v and sent %v, want it to end in a zero", err, got)
	}
}

func checkErrors(t *testing.T) {
	sim := newAntenna(t)
	for settings, words := range map[string]string{
		`args: "driver=groundlink_test"`:    "no test radio found",
		sim.Settings() + ", antenna: LNAX":  "unknown antenna LNAX",
		sim.Settings() + ", gain: 61":       "-12 to 60 dB",
		sim.Settings() + ", transmit: true": "0 transmit channels",
	} {
		peer.WantError(t, peer.OpenError(t, Driver, settings), words)
	}
	sim.Lag(time.Hour)
	r := drivertest.Open[*radio](t, Driver, strings.Replace(sim.Settings(), "10s", "100ms", 1))
	peer.WantError(t, r.ReadSamples(t.Context(), &drivers.Block{}), "no samples")
	_, err := r.Tune(t.Context(), 1.5e9)
	peer.WantError(t, err, "10 MHz to 1000 MHz, 2000 MHz to 3500 MHz")
}

func TestMissingLibrarySaysWhatToInstall(t *testing.T) {
	peer.WantError(t, peer.OpenError(t, Driver, "args: driver=none, library: libnothing.so"), "libnothing.so", "soapysdr-module-all")
}
