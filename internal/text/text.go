// Package text handles text that comes from users and satellites: it decodes their files, makes
// their strings safe to print, and suggests what a misspelt name meant.
package text

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode reads UTF-8 or UTF-16, with or without a byte-order mark. It turns every line ending
// into \n, and no-break spaces into spaces.
func Decode(data []byte) (string, error) {
	var unmarked transform.Transformer = transform.Nop
	switch {
	case len(data) >= 2 && data[0] != 0 && data[1] == 0:
		unmarked = utf.UTF16(utf.LittleEndian, utf.IgnoreBOM).NewDecoder()
	case len(data) >= 2 && data[0] == 0 && data[1] != 0:
		unmarked = utf.UTF16(utf.BigEndian, utf.IgnoreBOM).NewDecoder()
	}
	decoded, _, err := transform.Bytes(utf.BOMOverride(unmarked), data)
	if err != nil {
		return "", fmt.Errorf("not readable as text: %w; save it as UTF-8", err)
	}
	number := 0
	for line := range bytes.Lines(decoded) {
		if number++; !utf8.Valid(line) {
			return "", fmt.Errorf("line %d is neither UTF-8 nor UTF-16; save the file as UTF-8", number)
		}
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ").Replace(string(decoded)), nil
}

// Line escapes whatever could move a terminal's cursor, start a new log line or is not UTF-8.
func Line(s string) string {
	var safe strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if unicode.IsPrint(r) && (r != utf8.RuneError || size > 1) {
			safe.WriteRune(r)
		} else {
			quoted := strconv.QuoteToASCII(s[:size])
			safe.WriteString(quoted[1 : len(quoted)-1])
		}
		s = s[size:]
	}
	return safe.String()
}

// ParseHex reads bytes written in hex, with or without spaces, colons, commas and 0x.
func ParseHex(s string) ([]byte, error) {
	var data []byte
	for _, group := range strings.FieldsFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == ':' || r == ',' }) {
		decoded, err := hex.DecodeString(strings.TrimPrefix(strings.ToLower(group), "0x"))
		if err != nil {
			return nil, fmt.Errorf("%.40q is not hex: write two digits (0-9, a-f) for each byte, as in c0ffee or c0 ff ee", group)
		}
		data = append(data, decoded...)
	}
	return data, nil
}

// Hex is bytes that a settings file gives in hex.
type Hex []byte

// UnmarshalText implements encoding.TextUnmarshaler with ParseHex.
func (h *Hex) UnmarshalText(s []byte) (err error) {
	*h, err = ParseHex(string(s))
	return err
}

// Unknown returns the error for a name that is not among known. It offers the nearest, and lists
// them all when even that is far off.
func Unknown(noun, name string, known []string) error {
	const longest = 64
	if len(name) > longest {
		name = name[:longest] + "..."
	}
	if len(known) == 0 {
		return fmt.Errorf("unknown %s %q: there is none here", noun, name)
	}
	nearest, least := "", 0
	for i, candidate := range known {
		if distance := levenshtein.ComputeDistance(strings.ToLower(name), candidate); i == 0 || distance < least {
			nearest, least = candidate, distance
		}
	}
	if least <= 2 || len(known) == 1 {
		return fmt.Errorf("unknown %s %q: did you mean %q?", noun, name, nearest)
	}
	return fmt.Errorf("unknown %s %q: the nearest is %q, of %s", noun, name, nearest, strings.Join(known, ", "))
}
