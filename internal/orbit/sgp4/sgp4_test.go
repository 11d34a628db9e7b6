package sgp4

import (
	"errors"
	"math"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"groundlink/internal/orbit/elements"
	"groundlink/internal/testenv"
)

func verificationFile(t *testing.T, name string) string {
	t.Helper()
	content, err := os.ReadFile("/usr/lib/python3/dist-packages/sgp4/" + name)
	if err != nil {
		testenv.Missing(t, "needs %s: install python3-sgp4", name)
	}
	return string(content)
}

func numbers(t *testing.T, fields []string) []float64 {
	t.Helper()
	values := make([]float64, len(fields))
	for i, field := range fields {
		var err error
		if values[i], err = strconv.ParseFloat(field, 64); err != nil {
			t.Fatal(err)
		}
	}
	return values
}

type verificationCase struct {
	set        elements.Set
	stop, step float64
	rows       [][]float64 // minutes, position, velocity
}

func verificationCases(t *testing.T) []verificationCase {
	var cases []verificationCase
	var tle string
	for line := range strings.Lines(verificationFile(t, "SGP4-VER.TLE")) {
		if line[0] == '#' {
			continue
		}
		// The made-up error cases kept the checksums of the lines that they were edited from.
		tle += line[:68] + string(elements.Checksum(line[:68])) + "\n"
		if line[0] == '2' {
			file, err := elements.Parse([]byte(tle))
			if err != nil {
				t.Fatal(err)
			}
			span := numbers(t, strings.Fields(line[69:]))
			cases, tle = append(cases, verificationCase{set: file.Sets[0], stop: span[1], step: span[2]}), ""
		}
	}
	current := -1
	for line := range strings.Lines(verificationFile(t, "tcppver.out")) {
		if fields := strings.Fields(line); fields[1] == "xx" {
			current++
		} else {
			cases[current].rows = append(cases[current].rows, numbers(t, fields[:7]))
		}
	}
	return cases
}

func after(set elements.Set, minutes float64) time.Time {
	return set.Epoch.Add(time.Duration(minutes * float64(time.Minute)))
}

func distance(a Vector, b []float64) float64 {
	return math.Sqrt(square(a[0]-b[0]) + square(a[1]-b[1]) + square(a[2]-b[2]))
}

func TestVerificationSet(t *testing.T) {
	const metre, millimetrePerSecond = 1e-3, 1e-6
	// Where the reference output stops early, with the errors that its codes 1, 3, 4 and 6 stand for.
	failures := map[int]error{
		22312: ErrMeanEccentricity, 28350: ErrMeanEccentricity, 28872: ErrUnderground, 29141: ErrUnderground,
		33333: ErrSemiLatusRectum, 33334: ErrPerturbedEccentricity, 20413: ErrUnderground,
	}
	var worstPosition, worstVelocity float64
	compared := 0
	for _, c := range verificationCases(t) {
		model := New(c.set)
		last := c.rows[len(c.rows)-1][0]
		next := last + c.step
		if c.set.Number == 33334 { // it fails at once, and its only row is left over from the case before
			c.rows, next = nil, 0
		}
		for _, row := range c.rows {
			state, err := model.At(after(c.set, row[0]))
			position, velocity := distance(state.Position, row[1:4]), distance(state.Velocity, row[4:7])
			if err != nil || !(position <= metre && velocity <= millimetrePerSecond) {
				t.Errorf("%s at %g min: off by %g km and %g km/s, error %v", c.set, row[0], position, velocity, err)
			}
			worstPosition, worstVelocity = max(worstPosition, position), max(worstVelocity, velocity)
			compared++
		}
		if last < c.stop {
			if _, err := model.At(after(c.set, next)); err == nil || !errors.Is(err, failures[c.set.Number]) {
				t.Errorf("%s at %g min: got error %v, want %v", c.set, next, err, failures[c.set.Number])
			}
			delete(failures, c.set.Number)
		}
	}
	if compared != 666 || len(failures) > 0 {
		t.Errorf("compared %d states of 666, and did not reach %v", compared, failures)
	}
	t.Logf("worst of %d states: %.3g mm, %.3g mm/s", compared, worstPosition*1e6, worstVelocity*1e6)
}

var (
	epoch   = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)
	low     = elements.Set{Epoch: epoch, MeanMotion: 15.6, Eccentricity: 0.001, Inclination: 51.6, BStar: 5e-4}
	molniya = elements.Set{Epoch: epoch, MeanMotion: 2.006, Eccentricity: 0.7, Inclination: 63.4, Perigee: 270}
)

func TestAnswersDoNotDependOnOrder(t *testing.T) {
	shared := New(molniya)
	var group sync.WaitGroup
	for worker := range 4 {
		group.Go(func() {
			for i := range 100 {
				moment := after(molniya, float64((i*7919+worker*104729)%80000-40000))
				want, _ := New(molniya).At(moment)
				if got, err := shared.At(moment); err != nil || got != want {
					t.Errorf("at %s: got %v, %v; a fresh model gives %v", moment, got, err, want)
				}
			}
		})
	}
	group.Wait()
}

func TestAFallenSatelliteStaysDown(t *testing.T) {
	model := New(low)
	for year := 5; year < 100; year++ {
		if _, err := model.At(epoch.AddDate(year, 0, 0)); !errors.Is(err, ErrDecayed) {
			t.Fatalf("after %d years: got error %v", year, err)
		}
	}
	if _, err := model.At(time.Time{}); !errors.Is(err, ErrTooFar) {
		t.Errorf("in the year 1: got error %v", err)
	}
}

func FuzzAt(f *testing.F) {
	f.Add(15.5, 0.001, 51.6, 1e-4, 1000.0)
	f.Add(1.0027, 0.0, 0.0, 0.0, -1e5)
	f.Add(2.0, 0.9999999, 180.0, -1.0, 1e6)
	f.Fuzz(func(t *testing.T, motion, eccentricity, inclination, bStar, minutes float64) {
		set := elements.Set{Epoch: epoch, MeanMotion: motion, Eccentricity: eccentricity, Inclination: inclination, BStar: bStar}
		if set.Check() != nil {
			return
		}
		state, err := New(set).At(after(set, minutes))
		size := distance(state.Position, state.Velocity[:])
		if err == nil && (math.IsNaN(size) || math.IsInf(size, 0)) {
			t.Fatalf("got %v and no error", state)
		}
	})
}

func BenchmarkAt(b *testing.B) {
	for name, set := range map[string]elements.Set{"low": low, "molniya": molniya} {
		b.Run(name, func(b *testing.B) {
			model, moment := New(set), after(set, 10_000)
			for b.Loop() {
				if _, err := model.At(moment); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
