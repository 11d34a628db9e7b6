package codecs_test

import (
	"io/fs"
	"strings"
	"testing"
	"testing/fstest"

	"groundlink/codecs"
	"groundlink/codecs/builtin"
)

const ownProfile = `name: mine
links:
  down: {modem: {type: fsk, baud: 4800, deviation: 1200}, framing: hdlc, packets: ax25}
  up: {direction: up, modem: afsk, framing: hdlc}
`

func catalogWith(profile string) *codecs.Catalog {
	catalog := builtin.Catalog()
	catalog.ReadFile = func(name string) ([]byte, error) {
		return fs.ReadFile(fstest.MapFS{"a#b/Mine.YML": {Data: []byte(profile)}}, name)
	}
	return catalog
}

func wantError(t *testing.T, what string, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "\n") {
		t.Errorf("%s gave %v, want one line with %q", what, err, words)
	}
}

func TestCatalogFindsLinksByName(t *testing.T) {
	catalog := catalogWith(ownProfile)
	for name, want := range map[string]string{
		" EIRSAT-1/Uplink ": "eirsat-1/uplink", "eirsat-1": "eirsat-1/downlink", "a#b/Mine.YML": "mine/down", "a#b/Mine.YML#up": "mine/up",
	} {
		if link, err := catalog.Link(name); err != nil || link.Name != want {
			t.Errorf("%q gave %v, %v", name, link, err)
		}
	}
	for name, words := range map[string]string{
		"eirsat1/downlink": `did you mean "eirsat-1/downlink"?`, "eirsat-1/downlnk": `did you mean "downlink"?`, "": "unknown link",
		"../chess/beacon": "unknown link", "ax25": "9600, 1200", "other.yaml#up": "check the path",
	} {
		_, err := catalog.Link(name)
		wantError(t, name, err, words)
	}
	_, err := builtin.Catalog().Link("mine.yaml")
	wantError(t, "a file with no way to read it", err, "use a shipped link")
}

func TestMistakesInAProfileNameTheirLine(t *testing.T) {
	for _, c := range []struct{ right, wrong, words string }{
		{"baud", "buad", `Mine.YML:3: link down: modem fsk: unknown key "buad": did you mean "baud"?`},
		{"afsk", "asfk", `Mine.YML:4: link up: unknown modem "asfk"`},
		{"4800", "0", "Mine.YML:3: link down: modem fsk: baud"},
		{", framing: hdlc}", "}", `Mine.YML:4: link up: key "framing" is missing`},
		{"mine", "a/b", "cannot be a name"},
		{"packets: ax25", "packets: [" + strings.Repeat("ax25, ", 17) + "]", "at most 16 layers"},
	} {
		_, err := catalogWith(strings.Replace(ownProfile, c.right, c.wrong, 1)).Link("a#b/Mine.YML")
		wantError(t, c.wrong, err, c.words)
	}
}

func TestOverridesMakeAVariant(t *testing.T) {
	link, err := catalogWith(ownProfile).Link("a#b/Mine.YML")
	if err != nil {
		t.Fatal(err)
	}
	variant, err := link.With(map[string]string{"modem.baud": "2400", "frequency": "437.1 MHz", "framing.scrambler": "g3ruh"})
	if err != nil || variant.Signal.Baud != 2400 || variant.Frequency != 437.1e6 || variant.Name != link.Name || link.Signal.Baud != 4800 {
		t.Fatalf("got %+v, %v", variant, err)
	}
	for _, path := range []string{"packets.ax25.pid", "packets.AX25.PID"} {
		variant, err := link.With(map[string]string{path: "0x03"})
		if err != nil {
			t.Errorf("%s: %v", path, err)
			continue
		}
		frames, err := variant.NewComposer().Flush(codecs.Message{Payload: []byte("x"), Fields: map[string]any{codecs.FieldSource: "N0CALL"}})
		if err != nil || !strings.HasSuffix(string(frames[0]), "\x03\x03x") {
			t.Errorf("%s gave %x, %v", path, frames, err)
		}
	}
	for path, words := range map[string]string{"modem.buad": `did you mean "baud"`, "packets.csp.crc": "csp", "modem.baud.x": "single value"} {
		_, err := link.With(map[string]string{path: "1"})
		wantError(t, path, err, words)
	}
}

func TestParseHertz(t *testing.T) {
	for _, typed := range []string{"437100000", "437.1e6", "437.1M", "437.1 MHz", " 437100 khz ", "0.4371GHz", "+437.1mhz"} {
		if got, err := codecs.ParseHertz(typed); got != 437_100_000 || got.String() != "437.1 MHz" {
			t.Errorf("%q gave %v, %v", typed, got, err)
		}
	}
	for typed, words := range map[string]string{"437,1 MHz": "ambiguous", "437.100.000": "not a frequency", "": "not a frequency", "nan": "not a frequency", "1e400": "out of range"} {
		_, err := codecs.ParseHertz(typed)
		wantError(t, typed, err, words)
	}
}
