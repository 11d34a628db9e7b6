package text

import (
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

func TestLineEscapesWhatATerminalWouldObey(t *testing.T) {
	for given, want := range map[string]string{
		"Köln 28 °C": "Köln 28 °C", "a\r\nb": `a\r\nb`, "\x1b[2J": `\x1b[2J`, "\xff": `\xff`, "\u202eabc": `\u202eabc`, "\u009b": `\u009b`,
	} {
		if got := Line(given); got != want {
			t.Errorf("%q gave %q, want %q", given, got, want)
		}
	}
}

func FuzzLine(f *testing.F) {
	f.Add("a\x00\xc3\u2028\ufffd")
	f.Fuzz(func(t *testing.T, given string) {
		got := Line(given)
		if !utf8.ValidString(got) || strings.ContainsFunc(got, func(r rune) bool { return !unicode.IsPrint(r) }) || Line(got) != got {
			t.Errorf("%q gave %q", given, got)
		}
	})
}

func TestParseHex(t *testing.T) {
	for _, given := range []string{"c0ffee", "C0 FF EE", "0xc0, 0XFF, 0xee", "c0:ff:ee\n", " 0xC0FFEE"} {
		if got, err := ParseHex(given); string(got) != "\xc0\xff\xee" {
			t.Errorf("%q gave %x, %v", given, got, err)
		}
	}
	for _, given := range []string{"c0f", "c 0", "hello"} {
		if got, err := ParseHex(given); err == nil {
			t.Errorf("%q gave %x", given, got)
		}
	}
}

func TestUnknownOffersTheNearest(t *testing.T) {
	for name, want := range map[string]string{
		"DWON":     `unknown channel "DWON": did you mean "down"?`,
		"download": `unknown channel "download": the nearest is "down", of down, up`,
	} {
		if got := Unknown("channel", name, []string{"down", "up"}).Error(); got != want {
			t.Errorf("got %s", got)
		}
	}
	if got := Unknown("channel", strings.Repeat("x", 1000), nil).Error(); len(got) > 120 {
		t.Errorf("got %s", got)
	}
}
