package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

const skyElements = `LOWSAT-1
1 90001U 25001A   26031.53125000  .00005000  00000-0  23456-3 0  9994
2 90001  97.4512 104.2231 0012345  88.1964 271.9322 15.15478080 14059
NEARSIDE
1 90002U 25002A   26031.00000000  .00000000  00000-0  00000-0 0  9992
2 90002   0.0200   0.0000 0002000   0.0000 130.0000  1.00272000    14
FARSIDE
1 90003U 25003A   26001.00000000  .00000000  00000-0  00000-0 0  9991
2 90003   0.0200   0.0000 0002000   0.0000 280.0000  1.00272000    11
FALLEN
1 90004U 25004A   26026.00000000  .00000000  00000-0  50000-1 0  9996
2 90004  51.6000   0.0000 0002000   0.0000 280.0000 16.20000000    19
CUT
1 90005U 25005A   26031.0
`

const skyBudget = "budget --frequency 437.5M --eirp -1.62 --gain 16.5 --noise-temperature 500 --bit-rate 9600 --required-ebn0 25"

// runOverDublin runs a command on skyElements. Its own flags come last, so they win.
func runOverDublin(t *testing.T, line string, more ...string) (code int, stdout, stderr string) {
	t.Helper()
	command, flags, _ := strings.Cut(line, " ")
	args := strings.Fields(command + " --elements - --lat 53.308 --lon -6.224 --alt 30 --from 2026-02-01T00:00:00Z " + flags)
	var out, errs bytes.Buffer
	code = run(t.Context(), append(args, more...), strings.NewReader(skyElements), &out, &errs)
	return code, out.String(), errs.String()
}

type printedPass struct {
	Norad     int       `json:"norad"`
	AOS       time.Time `json:"aos"`
	LOS       time.Time `json:"los"`
	Elevation float64   `json:"max_elevation_deg"`
}

func lowPasses(t *testing.T, more ...string) (passes []printedPass) {
	t.Helper()
	code, stdout, stderr := runOverDublin(t, "passes --format json --satellite lowsat", more...)
	if code != 0 {
		t.Fatal(stderr)
	}
	for line := range strings.Lines(stdout) {
		var pass printedPass
		if err := json.Unmarshal([]byte(line), &pass); err != nil {
			t.Fatal(err)
		}
		passes = append(passes, pass)
	}
	return passes
}

func TestPassesAsJSON(t *testing.T) {
	// From skyfield.
	rise, set := time.Date(2026, 2, 1, 9, 52, 44, 592e6, time.UTC), time.Date(2026, 2, 1, 9, 56, 33, 603e6, time.UTC)
	const elevation = 13.40
	passes := lowPasses(t, "--min-elevation", "10")
	if first := passes[0]; len(passes) != 5 || first.Norad != 90001 || math.Abs(first.Elevation-elevation) > 0.05 ||
		first.AOS.Sub(rise).Abs() > time.Second || first.LOS.Sub(set).Abs() > time.Second {
		t.Errorf("got %+v", passes)
	}
}

func TestPassesBehindAMask(t *testing.T) {
	file := filepath.Join(t.TempDir(), "roof.csv")
	if err := os.WriteFile(file, []byte("\ufeffAzimuth;Elevation\r\n0;0\r\n0;90\r\n180;90\r\n180;0,0\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	open, fromFile, fromList := lowPasses(t), lowPasses(t, "--horizon", file), lowPasses(t, "--horizon", "0:0,0:90,180:90,180:0")
	if len(fromFile) == 0 || len(fromFile) >= len(open) || len(fromList) != len(fromFile) || fromList[0] != fromFile[0] {
		t.Errorf("with the east hidden: %v from the file and %v from the list, of %v", fromFile, fromList, open)
	}
}

func TestOrbitCommandsSayWhy(t *testing.T) {
	for _, c := range []struct {
		line   string
		code   int
		output string
	}{
		{"passes", 0, "line 14: the line is cut short"},
		{"passes", 0, "90002 NEARSIDE: always up"},
		{"passes", 0, "90003 FARSIDE: never rises"},
		{"passes", 0, "90003 FARSIDE: the elements are 31.0 days old"},
		{"passes", 0, "90004 FALLEN: decayed"},
		{"passes --satellite 90001 --from 2026-02-01T09:54:39Z", 0, "under way"},
		{"passes --satellite side", 1, "fits 2 satellites"},
		{"passes --elements missing.tle", 1, "missing.tle"},
		{"passes --from 2300-01-01", 1, "over a century"},
		{"passes --lat 91", 2, "latitude 91 is out of range"},
		{"passes --lon NaN", 2, "longitude NaN"},
		{"passes --hours 0", 2, "--hours 0"},
		{"passes --from 01/02/2026", 2, "is not a time"},
		{"passes --format jsno", 2, `did you mean "json"`},
		{"passes --horizon 0:5,90", 2, "is not a pair"},
		{skyBudget, 2, "choose it with --satellite"},
		{skyBudget + " --satellite 90001", 0, "the link closes for"},
		{skyBudget + " --satellite 90003", 0, "never rises"},
		{skyBudget + " --losses -3", 2, "from 0 to 200"},
		{skyBudget + " --frequency 437.5", 2, "give the unit"},
		{"budget", 2, "required"},
	} {
		if code, stdout, stderr := runOverDublin(t, c.line); code != c.code || !strings.Contains(stdout+stderr, c.output) {
			t.Errorf("%s: exit %d, want %d and %q in\n%s%s", c.line, code, c.code, c.output, stdout, stderr)
		}
	}
}

func TestBudgetAsJSON(t *testing.T) {
	_, stdout, stderr := runOverDublin(t, skyBudget+" --satellite 90001 --losses 3 --step 30s --format json")
	if strings.Count(stdout, "\n") < 5 {
		t.Fatal(stdout, stderr)
	}
	for line := range strings.Lines(stdout) {
		var row struct {
			Range  float64 `json:"range_km"`
			Margin float64 `json:"margin_db"`
		}
		// Eb/N0 is 28.40 dB at 1000 km.
		if err := json.Unmarshal([]byte(line), &row); err != nil || math.Abs(row.Margin-(3.40-20*math.Log10(row.Range/1000))) > 0.02 {
			t.Errorf("%s: %v", line, err)
		}
	}
}
