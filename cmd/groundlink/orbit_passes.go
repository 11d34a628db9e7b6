package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"groundlink/internal/orbit"
	"groundlink/internal/orbit/elements"
)

func passesCommand() *cobra.Command {
	var flags skyFlags
	cmd := &cobra.Command{
		Use:   "passes --elements FILE --lat DEG --lon DEG",
		Short: "List the passes of satellites over a place",
		Long: "List the passes of satellites over a place, in order of rise. Times are UTC.\n" +
			"A pass that is already under way counts. Repeat --satellite to choose several.",
		Example: "  groundlink passes --elements cubesats.txt --lat 53.308 --lon -6.224 --min-elevation 10",
		Args:    noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			query, err := flags.load(cmd)
			if err != nil {
				return err
			}
			passes, err := query.passes(cmd)
			if err != nil {
				return err
			}
			if flags.format == "json" {
				return printPassesJSON(cmd.OutOrStdout(), passes, query.from)
			}
			return printPassesText(cmd.OutOrStdout(), passes, query.from)
		},
	}
	flags.addTo(cmd)
	return cmd
}

type satellitePass struct {
	orbit.Pass
	satellite elements.Set
}

// passes searches for every satellite, and says why any of them does not simply rise and set.
func (q skyQuery) passes(cmd *cobra.Command) ([]satellitePass, error) {
	var passes []satellitePass
	failed := 0
	for _, set := range q.sets {
		if err := cmd.Context().Err(); err != nil {
			return nil, err
		}
		forecast, err := orbit.NewView(set, q.site).Passes(q.from, q.to, q.horizon)
		if err != nil {
			orbitNote(cmd, "warning: %s: %v", set, err)
			failed++
			continue
		}
		if remark := q.remark(forecast); remark != "" {
			orbitNote(cmd, "%s: %s", set, remark)
		}
		for _, pass := range forecast.Passes {
			passes = append(passes, satellitePass{pass, set})
		}
	}
	if failed == len(q.sets) {
		return nil, errors.New("no satellite's orbit could be worked out; check --from and the elements")
	}
	slices.SortStableFunc(passes, func(a, b satellitePass) int { return a.Rise.Time.Compare(b.Rise.Time) })
	return passes, nil
}

func (q skyQuery) remark(forecast orbit.Forecast) string {
	switch forecast.Verdict {
	case orbit.AlwaysUp:
		look := forecast.Passes[0].Rise
		return fmt.Sprintf("always up, at azimuth %.1f and elevation %.1f when the search starts", look.Azimuth, look.Elevation)
	case orbit.NeverRises:
		return fmt.Sprintf("never rises above this horizon in the %.4g hours searched", q.to.Sub(q.from).Hours())
	case orbit.Decayed:
		return fmt.Sprintf("decayed by %s, according to these elements", forecast.DecayedBy.Format(time.RFC3339))
	}
	return ""
}

func printPassesJSON(out io.Writer, passes []satellitePass, from time.Time) error {
	type line struct {
		Norad        int     `json:"norad"`
		Name         string  `json:"name,omitempty"`
		AOS          string  `json:"aos"`
		LOS          string  `json:"los"`
		MaxElevation float64 `json:"max_elevation_deg"`
		Peak         string  `json:"max_elevation_time"`
		AOSAzimuth   float64 `json:"aos_azimuth_deg"`
		LOSAzimuth   float64 `json:"los_azimuth_deg"`
		ElementsAge  float64 `json:"elements_age_days"`
		NoRise       bool    `json:"no_rise,omitempty"`
		NoSet        bool    `json:"no_set,omitempty"`
	}
	encoder := json.NewEncoder(out)
	for _, p := range passes {
		err := encoder.Encode(line{
			Norad: p.satellite.Number, Name: p.satellite.Name,
			AOS: millisecondTime(p.Rise.Time), LOS: millisecondTime(p.Set.Time),
			MaxElevation: hundredths(p.Peak.Elevation), Peak: millisecondTime(p.Peak.Time),
			AOSAzimuth: hundredths(p.Rise.Azimuth), LOSAzimuth: hundredths(p.Set.Azimuth),
			ElementsAge: hundredths(p.satellite.Age(from).Hours() / 24),
			NoRise:      p.NoRise, NoSet: p.NoSet,
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func printPassesText(out io.Writer, passes []satellitePass, from time.Time) error {
	if len(passes) == 0 {
		return nil
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "SATELLITE\tRISE (UTC)\tSET (UTC)\tLENGTH\tMAX EL\tAZIMUTH\tELEMENTS")
	for _, p := range passes {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%6.1f\t%3.0f to %3.0f\t%.1f d%s\n", p.satellite,
			p.Rise.Time.Round(time.Second).Format(time.DateTime), p.Set.Time.Round(time.Second).Format(time.DateTime),
			p.Duration().Round(time.Second), p.Peak.Elevation, p.Rise.Azimuth, p.Set.Azimuth,
			p.satellite.Age(from).Hours()/24, p.label(from))
	}
	return table.Flush()
}

func (p satellitePass) label(from time.Time) string {
	switch {
	case p.NoRise && p.NoSet:
		return "  always up"
	case p.NoSet:
		return "  does not set"
	case !p.Rise.Time.After(from):
		return "  under way"
	}
	return ""
}

func millisecondTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z07:00") }

func hundredths[T ~float64](x T) float64 {
	return math.Round(float64(x)*100)/100 + 0 // adding zero turns -0 into 0
}
