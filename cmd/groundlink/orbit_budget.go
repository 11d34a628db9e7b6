package main

import (
	"encoding/json"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"groundlink/internal/orbit"
	"groundlink/internal/orbit/budget"
)

type budgetFlags struct {
	skyFlags
	link budget.Link
	step time.Duration
}

func budgetCommand() *cobra.Command {
	var f budgetFlags
	cmd := &cobra.Command{
		Use:   "budget --elements FILE --lat DEG --lon DEG --frequency F --eirp DBW ...",
		Short: "Work out a link's margin over a satellite's next pass",
		Example: "  groundlink budget --elements cubesats.txt --satellite selfiesat --lat 46.52 --lon 6.57 \\\n" +
			"    --frequency 437.5M --eirp -1.62 --gain 16.5 --losses 3 --noise-temperature 600 \\\n" +
			"    --bit-rate 9600 --required-ebn0 12",
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.run(cmd) },
	}
	cmd.AddCommand(noiseCommand(), horizonCommand())
	f.addTo(cmd)
	flags := cmd.Flags()
	flags.Var(hertzFlag{&f.link.Frequency}, "frequency", "the carrier's `FREQUENCY`, such as 437.1M")
	addPathFlags(cmd, &f.link.Path)
	flags.Var(boundedFlag{&f.link.NoiseKelvin, 1, 1e7}, "noise-temperature", "the system noise temperature in `KELVIN`")
	flags.Var(boundedFlag{&f.link.BitRate, 0.01, 1e11}, "bit-rate", "information `BITS` per second")
	flags.Var(boundedFlag{&f.link.RequiredEbN0DB, -2, 100}, "required-ebn0", "the Eb/N0 that the receiver needs, in `DB`")
	flags.Var(durationFlag{&f.step}, "step", "the time between rows, such as 10s (default: about 20 rows)")
	require(cmd, "frequency", "noise-temperature", "bit-rate", "required-ebn0")
	return cmd
}

func addPathFlags(cmd *cobra.Command, path *budget.Path) {
	flags := cmd.Flags()
	flags.Var(boundedFlag{&path.EIRPdBW, -100, 150}, "eirp", "the transmitter's EIRP in `DBW`")
	flags.Var(boundedFlag{&path.GainDBi, -50, 100}, "gain", "the receiving antenna's gain in `DBI`")
	flags.Var(boundedFlag{&path.LossesDB, 0, 200}, "losses", "atmosphere, polarisation and pointing losses in `DB`, as a positive number")
	require(cmd, "eirp", "gain")
}

func (f *budgetFlags) checkLink() error {
	if f.link.Frequency < 1e6 {
		return fmt.Errorf("--frequency %s is too low for a satellite: give the unit, as in 437.1M", f.link.Frequency)
	}
	if f.step != 0 && f.step < time.Second {
		return fmt.Errorf("--step %s is too short: give at least 1s", f.step)
	}
	return nil
}

func (f *budgetFlags) run(cmd *cobra.Command) error {
	const summarySteps = 1000
	if err := f.checkLink(); err != nil {
		return usageError{err}
	}
	query, err := f.load(cmd)
	if err != nil {
		return err
	}
	if len(query.sets) > 1 {
		return usageError{fmt.Errorf("a budget is for one satellite, not %d; choose it with --satellite", len(query.sets))}
	}
	passes, err := query.passes(cmd)
	if err != nil || len(passes) == 0 {
		return err
	}
	pass := passes[0]
	view := orbit.NewView(pass.satellite, query.site)
	rows, err := view.Track(pass.Rise.Time, pass.Set.Time, f.rowStep(pass.Duration()))
	if err != nil {
		return err
	}
	if f.format == "json" {
		return printBudgetJSON(cmd.OutOrStdout(), f.link, rows)
	}
	fine, err := view.Track(pass.Rise.Time, pass.Set.Time, max(pass.Duration()/summarySteps, time.Millisecond))
	if err != nil {
		return err
	}
	return printBudgetText(cmd.OutOrStdout(), f.link, pass, rows, f.link.Over(fine))
}

func (f *budgetFlags) rowStep(pass time.Duration) time.Duration {
	const rows, round = 20, 10 * time.Second
	if f.step != 0 {
		return f.step
	}
	return max((pass / rows).Round(round), round)
}

func printBudgetJSON(out io.Writer, link budget.Link, rows []orbit.Look) error {
	type line struct {
		Time      string  `json:"time"`
		Azimuth   float64 `json:"azimuth_deg"`
		Elevation float64 `json:"elevation_deg"`
		Range     float64 `json:"range_km"`
		Doppler   float64 `json:"doppler_hz"`
		Loss      float64 `json:"free_space_loss_db"`
		CN0       float64 `json:"cn0_dbhz"`
		EbN0      float64 `json:"ebn0_db"`
		Margin    float64 `json:"margin_db"`
	}
	encoder := json.NewEncoder(out)
	for _, look := range rows {
		level := link.At(look.RangeKm)
		err := encoder.Encode(line{
			Time: millisecondTime(look.Time), Azimuth: hundredths(look.Azimuth), Elevation: hundredths(look.Elevation),
			Range: hundredths(look.RangeKm), Doppler: hundredths(look.DownlinkShift(link.Frequency)),
			Loss: hundredths(level.FreeSpaceLossDB), CN0: hundredths(level.CN0DBHz),
			EbN0: hundredths(level.EbN0DB), Margin: hundredths(level.MarginDB),
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func printBudgetText(out io.Writer, link budget.Link, pass satellitePass, rows []orbit.Look, outlook budget.Outlook) error {
	fmt.Fprintf(out, "%s at %s: the pass of %s UTC, %.1f degrees high\n\n",
		pass.satellite, link.Frequency, pass.Rise.Time.Round(time.Second).Format(time.DateTime), pass.Peak.Elevation)
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "UTC\tAZ\tEL\tRANGE km\tDOPPLER Hz\tLOSS dB\tC/N0 dB-Hz\tEb/N0 dB\tMARGIN dB\t")
	for _, look := range rows {
		level := link.At(look.RangeKm)
		fmt.Fprintf(table, "%s\t%.0f\t%.1f\t%.0f\t%+.0f\t%.1f\t%.1f\t%.1f\t%+.1f\t\n",
			look.Time.Round(time.Second).Format(time.TimeOnly), look.Azimuth, hundredths(look.Elevation), look.RangeKm,
			look.DownlinkShift(link.Frequency), level.FreeSpaceLossDB, level.CN0DBHz, level.EbN0DB, level.MarginDB)
	}
	if err := table.Flush(); err != nil {
		return err
	}
	usable := time.Duration(outlook.UsableSeconds * float64(time.Second))
	_, err := fmt.Fprintf(out, "\nThe margin runs from %+.1f to %+.1f dB, and the link closes for %s of %s.\n",
		outlook.WorstMarginDB, outlook.BestMarginDB, usable.Round(time.Second), pass.Duration().Round(time.Second))
	return err
}
