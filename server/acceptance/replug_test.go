//go:build linux && (amd64 || arm64) && !nosoapy

package acceptance

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	pb "groundlink/api/groundlink/v1"
	"groundlink/codecs"
	"groundlink/drivers/wiresim"
	"groundlink/internal/testenv"
	"groundlink/server/servertest"
)

// checkReplug runs a source that reaches its simulator through another program. settings returns
// the driver's name and settings for the simulator's port.
func checkReplug(t *testing.T, settings func(port string) string) {
	source := wiresim.NewStream(t, "cf32", 48e3)
	var s *servertest.Station
	center := func() codecs.Hertz { return codecs.Hertz(deviceOf(t, s, "sdr").GetCenterHz()) }
	p := sampleSource(source, settings(strings.TrimPrefix(source.Address(), "127.0.0.1:")), center)
	p.Unplug()
	s = servertest.Start(t, fmt.Sprintf("devices: {sdr: {driver: %s, rate: 48k}}\nchannels: {sdr: {%s}}", p.driver, strings.Replace(p.channel, "DEVICE", "sdr", 1)))
	for _, again := range []bool{false, true} {
		eventually(t, "it is missed", func() bool {
			device := deviceOf(t, s, "sdr")
			return device.State == pb.DeviceState_DEVICE_STATE_DISCONNECTED && device.LastError != ""
		})
		p.Replug()
		awaitReady(t, s, "sdr")
		p.works(t, s, "sdr", again)
		p.Unplug()
	}
}

func TestACaptureCommandComesBackAfterUnplugging(t *testing.T) {
	t.Parallel()
	bash := testenv.Program(t, "bash", "bash")
	checkReplug(t, func(port string) string {
		return fmt.Sprintf(`pipe, format: cf32, center: 437M, capture: [%q, -c, "exec cat </dev/tcp/127.0.0.1/%s"]`, bash, port)
	})
}

// The test module is given as the library: loading it registers the radio, and brings SoapySDR in.
func TestASoapyRadioComesBackAfterUnplugging(t *testing.T) {
	if testing.Short() {
		t.Skip("compiles C++")
	}
	if _, err := os.Stat("/usr/include/SoapySDR/Device.hpp"); err != nil {
		testenv.Missing(t, "needs SoapySDR's headers: install libsoapysdr-dev")
	}
	t.Parallel()
	module, source := filepath.Join(t.TempDir(), "libtestradio.so"), filepath.Join(testenv.Root(t), "drivers/soapy/testdata/module.cpp")
	testenv.Run(t, testenv.Program(t, "g++", "g++"), "-std=c++11", "-shared", "-fPIC", "-o", module, source, "-lSoapySDR")
	checkReplug(t, func(port string) string {
		return fmt.Sprintf(`soapy, timeout: 1m, library: %q, args: "driver=groundlink_test,rx=%s"`, module, port)
	})
}
