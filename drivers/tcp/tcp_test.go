package tcp

import (
	"testing"

	"groundlink/drivers/drivertest"
	"groundlink/drivers/internal/peer"
	"groundlink/drivers/wiresim"
)

func TestConformance(t *testing.T) {
	drivertest.SampleSource(t, Driver, "rate: 96k", func(t testing.TB) *wiresim.Source { return wiresim.NewStream(t, "cf32", 96e3) })
}

func TestBadSettings(t *testing.T) {
	peer.WantBadSettings(t, Driver, map[string]string{
		`rate: 96k`:              `"address" is missing`,
		`address: "127.0.0.1:1"`: `"rate" is missing`,
		`address: "127.0.0.1:1", rate: 8k, kind: audio, format: cs16`: "format: s16",
	})
}
