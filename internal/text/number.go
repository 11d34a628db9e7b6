package text

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// ParseNumber reads a finite number. It refuses a comma, which may mark decimals or thousands.
func ParseNumber(s string) (float64, error) {
	number, err := strconv.ParseFloat(strings.NewReplacer("_", "", "\u2212", "-").Replace(strings.TrimSpace(s)), 64)
	switch {
	case err == nil && !math.IsNaN(number) && !math.IsInf(number, 0):
		return number, nil
	case strings.Contains(s, ","):
		return 0, fmt.Errorf("%q is ambiguous: write a number with a decimal point and no commas", s)
	}
	return 0, fmt.Errorf("%q is not a number", s)
}

// ParseDuration adds days, "min", "mins" and spaces to Go's syntax.
func ParseDuration(s string) (time.Duration, error) {
	compact := strings.NewReplacer(" ", "", "mins", "m", "min", "m").Replace(strings.ToLower(s))
	if count, inDays := strings.CutSuffix(compact, "d"); inDays {
		if days, err := ParseNumber(count); err == nil && math.Abs(days) < 100_000 {
			return time.Duration(days * 24 * float64(time.Hour)), nil
		}
	}
	duration, err := time.ParseDuration(compact)
	if err != nil {
		return 0, fmt.Errorf("%q is not a duration: give a number and a unit, as in 250ms, 1.5s, 5m, 2h or 30d", s)
	}
	return duration, nil
}
