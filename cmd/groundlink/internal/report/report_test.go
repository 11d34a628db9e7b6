package report

import (
	"encoding/json"
	"math"
	"strings"
	"testing"
	"time"
	"unicode"
	"unicode/utf8"

	"groundlink/codecs"
)

var example = Entry{
	Link: "sat/down", Channel: "roof", Sequence: 7, Time: time.Date(2026, 1, 2, 3, 4, 5, 6e6, time.UTC),
	Frame: codecs.Frame{
		Data: []byte{0xC0, 0xAB}, Check: codecs.Check{Name: "reed-solomon", Passed: true}, Corrected: []int{1, 0},
		SNR: codecs.Known(9.876), Values: []codecs.Value{{Name: "count", Value: int64(3)}},
		Packets: []codecs.Packet{
			{Data: []byte{1}, Kind: "housekeeping", Values: []codecs.Value{
				{Name: "battery", Value: 741 * 0.01, Unit: "V"}, {Name: "mode", Value: int64(1), State: "safe"}, {Name: "mode", Value: math.NaN()},
			}},
			{Data: []byte{2}, Check: codecs.Check{Name: "crc-16"}},
		},
	},
}

func printed(t *testing.T, format string, packets bool, entry Entry) string {
	t.Helper()
	var out strings.Builder
	printer, err := New(&out, format, packets)
	if err == nil {
		err = printer.Print(entry)
	}
	if err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestFormats(t *testing.T) {
	for format, want := range map[string]string{
		Hex:  "c0ab\n",
		KISS: "\xc0\x00\xdb\xdc\xab\xc0",
		Text: `#7  2026-01-02T03:04:05.006Z  roof  sat/down  2 bytes  reed-solomon ok  Es/N0 9.9 dB  corrected 1 0
  count  3
  housekeeping  1 byte  unchecked
    battery  7.41 V
    mode     1 (safe)
    mode     NaN
  packet  1 byte  crc-16 FAILED
    02
`,
		JSON: `{"sequence":7,"time":"2026-01-02T03:04:05.006Z","channel":"roof","link":"sat/down","data":"c0ab",` +
			`"check":{"name":"reed-solomon","passed":true},"snr_db":9.88,"corrected":[1,0],"values":{"count":{"value":3,"unit":""}},` +
			`"packets":[{"kind":"housekeeping","data":"01","values":{"battery":{"value":7.41,"unit":"V"},` +
			`"mode":{"value":1,"unit":"","state":"safe"},"mode_2":{"value":null,"unit":""}}},` +
			`{"data":"02","check":{"name":"crc-16","passed":false},"values":{}}]}` + "\n",
	} {
		if got := printed(t, format, false, example); got != want {
			t.Errorf("%s:\n%s\nwant\n%s", format, got, want)
		}
	}
}

func TestPacketsAlone(t *testing.T) {
	if got := printed(t, Hex, true, example); got != "01\n" {
		t.Errorf("hex: %q", got)
	}
	lines := strings.Split(strings.TrimSpace(printed(t, JSON, true, example)), "\n")
	if len(lines) != 2 || !strings.Contains(lines[1], `"link":"sat/down","data":"02","check":{"name":"crc-16","passed":false}`) {
		t.Errorf("json: %q", lines)
	}
	if got := printed(t, Hex, false, Entry{Frame: codecs.Frame{Packets: example.Frame.Packets}}); got != "" {
		t.Errorf("a frame with no data gives %q", got)
	}
}

func FuzzNothingSteersATerminal(f *testing.F) {
	for _, seed := range []string{"\x1b[2J\x1b]0;title\a", "\u009b31m\x7f", "a\r\nb\u2028\u202e", "\xff\x9b", "\U000e0001"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, s string) {
		values := []codecs.Value{{Name: s, Value: s, Unit: s, State: s}}
		packet := codecs.Packet{Data: []byte(s), Payload: []byte(s), Kind: s, Problem: s, Values: values, Check: codecs.Check{Name: s}}
		entry := Entry{Link: s, Channel: s, Frame: codecs.Frame{Data: []byte(s), Values: values, Packets: []codecs.Packet{packet}}}
		for _, format := range []string{Text, JSON} {
			got := printed(t, format, false, entry)
			if !utf8.ValidString(got) || strings.ContainsFunc(got, func(r rune) bool { return r != '\n' && !unicode.IsPrint(r) }) {
				t.Fatalf("%s: %q", format, got)
			}
		}
		var object struct{ Link string }
		if err := json.Unmarshal([]byte(printed(t, JSON, false, entry)), &object); err != nil || utf8.ValidString(s) && object.Link != s {
			t.Fatalf("JSON gives back %q, %v", object.Link, err)
		}
	})
}
