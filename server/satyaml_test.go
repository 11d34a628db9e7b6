package server_test

import (
	"bytes"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"

	pb "groundlink/api/groundlink/v1"
	"groundlink/server"
	"groundlink/server/servertest"
)

// satYAMLStation writes a SatYAML file, and returns a station file with one channel on it.
func satYAMLStation(t *testing.T, transmitter, moreKeys string) string {
	t.Helper()
	const satellite = `name: Example
colour: red
transmitters:
  9k6 FSK downlink: {frequency: 436.5e+6, modulation: FSK, baudrate: 9600, framing: AX100 ASM+Golay}
  1k2 BPSK downlink: {frequency: 436.6e+6, modulation: BPSK, baudrate: 1200, framing: AX.25}`
	path := filepath.Join(t.TempDir(), "Example.yml")
	if err := os.WriteFile(path, []byte(satellite), 0o600); err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf(`
devices: {sky: {driver: sim, speed: 0, beacons: false}}
channels: {radio: {link: '%s', device: sky, %s}}
transmit: {allow: [{from: 435 MHz, to: 438 MHz}]}`, path+transmitter, moreKeys)
}

func TestAChannelOnASatYAMLFileIsToldWhatToWrite(t *testing.T) {
	var log bytes.Buffer
	_, err := server.Parse("station.yaml", []byte(satYAMLStation(t, "", "")), server.Options{Log: slog.New(slog.NewTextHandler(&log, nil))})
	if err == nil || !strings.Contains(err.Error(), `Example.yml#9k6 FSK downlink" or "`) {
		t.Errorf("got %v", err)
	}
	if !strings.Contains(log.String(), "colour") {
		t.Errorf("no warning in the log: %s", &log)
	}
}

func TestATranslatedLinkTransmitsOnlyWhenItsChannelAsks(t *testing.T) {
	command := &pb.SendTelecommandRequest{Channel: "radio", Payload: []byte("ping")}
	silent := servertest.Start(t, satYAMLStation(t, "#9k6 FSK downlink", ""))
	if _, err := silent.Send(t.Context(), command, nil); err == nil || len(silent.Commands()) > 0 {
		t.Errorf("with no direction: %v, and %d commands were heard", err, len(silent.Commands()))
	}

	station := servertest.Start(t, satYAMLStation(t, "#9k6 FSK downlink", "direction: both"))
	if _, err := station.Send(t.Context(), command, nil); err != nil {
		t.Fatal(err)
	}
	for frame, err := range station.Frames(t.Context(), &pb.StreamFramesRequest{AfterSequence: new(uint64(0))}) {
		if !bytes.Contains(frame.GetData(), []byte("reply 1:")) || len(station.Commands()) != 1 {
			t.Errorf("the spacecraft answered %v, %v", frame, err)
		}
		break
	}
}
