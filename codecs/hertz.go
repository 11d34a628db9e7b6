package codecs

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// Hertz is a frequency, or a difference between two.
type Hertz float64

var hertzSyntax = regexp.MustCompile(`^([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([kmg]?)(?:hz)?$`)

// ParseHertz reads a frequency as people type it: 437100000, 437.1e6, 437.1M or "437.1 MHz".
func ParseHertz(text string) (Hertz, error) {
	parts := hertzSyntax.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if parts == nil {
		if strings.Contains(text, ",") {
			return 0, fmt.Errorf("%q is ambiguous: write a decimal point and no commas, as in 437.1 MHz", text)
		}
		return 0, fmt.Errorf("%q is not a frequency: write 437100000, 437.1e6, 437.1M or 437.1 MHz", text)
	}
	number, err := strconv.ParseFloat(parts[1], 64)
	number *= map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[parts[2]]
	if err != nil || math.Abs(number) > 1e12 {
		return 0, fmt.Errorf("%q is out of range: a frequency is at most 1000 GHz", text)
	}
	// Rounding to a microhertz keeps 145.8 MHz equal to 145800000 Hz at a band's edge.
	return Hertz(math.Round(number*1e6) / 1e6), nil
}

// UnmarshalText implements encoding.TextUnmarshaler with [ParseHertz].
func (f *Hertz) UnmarshalText(text []byte) (err error) {
	*f, err = ParseHertz(string(text))
	return err
}

// String gives the frequency to a tenth of a hertz, in the unit that suits its size.
func (f Hertz) String() string {
	scale, unit := 1.0, "Hz"
	if size := math.Abs(float64(f)); size >= 1e6 {
		scale, unit = 1e6, "MHz"
	} else if size >= 1e3 {
		scale, unit = 1e3, "kHz"
	}
	return strconv.FormatFloat(math.Round(float64(f)*10)/(10*scale), 'f', -1, 64) + " " + unit
}
