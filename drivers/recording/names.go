package recording

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"

	"groundlink/codecs"
	"groundlink/internal/pcm"
)

// lowestCenter tells a frequency in a name from a rate or a bandwidth, as in "pass_48kHz.wav".
const lowestCenter = 5e6

var (
	gqrxName      = regexp.MustCompile(`(?i)gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc`)
	frequencyName = regexp.MustCompile(`(?i)\d+(?:\.\d+)? ?[kmg]?hz`)
	rateName      = regexp.MustCompile(`(?i)(\d+(?:\.\d+)?[km]?)sps`)
	// Only the programs' own spellings count: "pass_iq_demodulated.wav" is not IQ.
	iqName  = regexp.MustCompile(`(?i)hz[_-](iq|rf)\.\w+$|^baseband_\d+hz`)
	utcName = regexp.MustCompile(`(?i)^(gqrx|satnogs)_|\d\dZ`)

	timeNames = []struct {
		pattern *regexp.Regexp
		layout  string
	}{
		{regexp.MustCompile(`(?:^|\D)(\d{8})[_T-](\d{6})(?:\D|$)`), "20060102 150405"},
		{regexp.MustCompile(`(\d{4}-\d\d-\d\d)[T_ ](\d\d)[-:_](\d\d)[-:_](\d\d)`), "2006-01-02 15 04 05"},
		{regexp.MustCompile(`(\d\d-\d\d-\d\d)_(\d\d-\d\d-\d{4})`), "15-04-05 02-01-2006"},
		{regexp.MustCompile(`(\d\d-[A-Za-z]{3}-\d{4}) (\d{6}(?:\.\d+)?)`), "02-Jan-2006 150405"},
	}
)

// nameInfo is what a file's name says.
type nameInfo struct {
	Info
	utc bool // the name's time is known to be UTC; any other is taken as UTC all the same
}

func parseName(path string) (info nameInfo) {
	name := filepath.Base(path)
	for _, form := range timeNames {
		if parts := form.pattern.FindStringSubmatch(name); parts != nil && info.Start.IsZero() {
			start, _ := time.Parse(form.layout, strings.Join(parts[1:], " "))
			info.Start, info.utc = plausible(start), utcName.MatchString(name)
		}
	}
	for _, word := range frequencyName.FindAllString(name, -1) {
		if frequency, err := codecs.ParseHertz(word); err == nil && frequency >= lowestCenter {
			info.Center = max(info.Center, frequency)
		}
	}
	if parts := rateName.FindStringSubmatch(name); parts != nil {
		rate, _ := codecs.ParseHertz(parts[1])
		info.Rate = float64(rate)
	}
	if parts := gqrxName.FindStringSubmatch(name); parts != nil {
		info.Center, _ = codecs.ParseHertz(parts[1])
		info.Rate, _ = strconv.ParseFloat(parts[2], 64)
	}
	if iqName.MatchString(name) {
		info.Kind = codecs.IQ
	}
	return info
}

// rawFormat returns the sample format that a file's name gives, or "".
func rawFormat(path string) string {
	if format, err := pcm.Parse(strings.TrimPrefix(extension(path), ".")); err == nil {
		return format.String()
	}
	if gqrxName.MatchString(filepath.Base(path)) {
		return pcm.CF32.String()
	}
	return ""
}
