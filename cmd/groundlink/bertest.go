package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
	"groundlink/cmd/groundlink/internal/bertest"
	"groundlink/codecs"
	"groundlink/internal/synth"
	"groundlink/internal/text"
)

const (
	mostTestFrames  = 100_000
	largestPayload  = 65536
	defaultTestSize = 64
)

type bertestFlags struct {
	pathFlags
	link, csv, svg string
	settings       []string
	esn0, power    bertest.Levels
	count, size    int
	station        bertest.Station
}

func bertestCommand() *cobra.Command {
	f := bertestFlags{station: bertest.Station{Settle: 3 * time.Second}}
	_ = f.esn0.Set("0:16")
	cmd := &cobra.Command{
		Use:   "bertest (--link LINK | --transmit CHANNEL --receive CHANNEL --power LEVELS) [flags]",
		Short: "Send known frames at stepped levels, and count what is lost",
		Long: `Send known frames at stepped levels, and count what is lost. With --link they cross a simulated
channel. With --transmit a running station really transmits them: use a dummy load or a cable.
LEVELS are in dB, as 6,8,10 or FROM:TO:STEP.`,
		Example: `  groundlink bertest --link chess/beacon --esn0 4:10:0.5 --csv chess.csv --svg chess.svg
  groundlink bertest --transmit up --receive monitor --power -10:-30:2 --count 453 --size 256`,
		Args: noArguments,
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.IntVar(&f.count, "count", 100, "send `N` frames at each level")
	flags.IntVar(&f.size, "size", 0, "`BYTES` in each payload (default: the link's usual traffic, or 64 on a station)")
	flags.StringVar(&f.csv, "csv", "", "write the results to this `FILE` as CSV")
	flags.StringVar(&f.svg, "svg", "", "plot the results beside theory in this `FILE`")
	flags.StringVar(&f.link, "link", "", "the `LINK` to simulate: a shipped one, or FILE.yaml#link")
	flags.StringArrayVar(&f.settings, "set", nil, settingsHelp)
	flags.Var(&f.esn0, "esn0", "Es/N0 per channel symbol (default 0:16:1)")
	f.add(cmd, "the `KIND` of samples that the receiver gets: iq or audio")
	flags.StringVar(&f.station.Transmit, "transmit", "", "the station's `CHANNEL` that sends")
	flags.StringVar(&f.station.Receive, "receive", "", "the station's `CHANNEL` that listens")
	flags.Var(&f.power, "power", "transmit power relative to full, so 0 or below")
	flags.Var(durationFlag{&f.station.Settle}, "settle", "how long to wait for the last frames of a level")
	cmd.MarkFlagsOneRequired("link", "transmit")
	cmd.MarkFlagsRequiredTogether("transmit", "receive", "power")
	// Nobody who meant a simulation may start a transmitter.
	for _, simulated := range []string{"link", "set", "esn0", "kind", "rate", "offset", "drift", "ppm", "fading", "seed"} {
		cmd.MarkFlagsMutuallyExclusive("transmit", simulated)
	}
	asClient(cmd, func(ctx context.Context, client *groundlink.Client, _ []string) error {
		if f.count < 1 || f.count > mostTestFrames || f.size < 0 || f.size > largestPayload {
			return usageError{fmt.Errorf("--count must be from 1 to %d, and --size at most %d", mostTestFrames, largestPayload)}
		}
		if cmd.Flags().Changed("link") {
			return f.simulate(cmd)
		}
		return f.onStation(ctx, cmd, client)
	})
	cmd.MarkFlagsMutuallyExclusive("link", "server")
	cmd.MarkFlagsMutuallyExclusive("link", "settle")
	return cmd
}

func (f *bertestFlags) simulate(cmd *cobra.Command) error {
	link, err := findLink(cmd, f.link, f.settings)
	if err != nil {
		return err
	}
	path, err := f.path(cmd)
	if err != nil {
		return err
	}
	path.Kind = cmp.Or(path.Kind, codecs.IQ)
	if _, err := synth.NewChannel(link, path, nil); err != nil {
		return usageError{err}
	}
	report := &bertest.Report{Title: fmt.Sprintf("%s, simulated, from %v", link.Name, path.Kind), Theories: bertest.Theories(link.Signal.Modulation)}
	return f.step(cmd, report, f.esn0, bertest.Simulation{Link: link, Path: path, Count: f.count, Size: f.size}.Measure)
}

func (f *bertestFlags) onStation(ctx context.Context, cmd *cobra.Command, client *groundlink.Client) error {
	station := &f.station
	station.Client, station.Count, station.Size = client, f.count, cmp.Or(f.size, defaultTestSize)
	if slices.Max(f.power) > 0 {
		return usageError{errors.New("--power is in dB relative to full, so it cannot be above 0; try -10:-30:2")}
	}
	if station.Size < bertest.LeastSize {
		return usageError{fmt.Errorf("--size must be at least %d on a station, to tell the frames apart", bertest.LeastSize)}
	}
	channel, err := station.Open(ctx)
	if err != nil {
		return err
	}
	links, err := client.Station.ListLinks(ctx, &pb.ListLinksRequest{})
	if err != nil {
		return err
	}
	report := &bertest.Report{Title: text.Line(fmt.Sprintf("%s, from %s to %s", channel.Link, station.Transmit, station.Receive)), ByPower: true}
	if at := slices.IndexFunc(links.Links, func(link *pb.Link) bool { return link.Name == channel.Link }); at >= 0 {
		report.Theories = bertest.Theories(links.Links[at].Modulation)
	}
	err = f.step(cmd, report, f.power, station.Measure)
	closeErr := station.Close(ctx)
	if closeErr != nil && (err != nil || errors.Is(closeErr, bertest.ErrPowerLeft)) {
		fmt.Fprintln(cmd.ErrOrStderr(), text.Line(closeErr.Error()))
		return err
	}
	return cmp.Or(err, closeErr)
}

// step measures each level. The files are written after each, so that a test that stops keeps its
// results, and are tried before the first, so that a wrong path wastes no test.
func (f *bertestFlags) step(cmd *cobra.Command, report *bertest.Report, levels bertest.Levels,
	measure func(context.Context, float64) (bertest.Result, error),
) error {
	nothing := func(io.Writer) error { return nil }
	if err := cmp.Or(saveResults(f.csv, nothing), saveResults(f.svg, nothing)); err != nil {
		return err
	}
	for i, level := range levels {
		result, err := measure(cmd.Context(), level)
		if cmd.Context().Err() != nil {
			return fmt.Errorf("interrupted at %g dB", level)
		} else if err != nil {
			return err
		}
		if report.Results = append(report.Results, result); i == 0 {
			fmt.Fprint(cmd.OutOrStdout(), report.Heading())
		}
		fmt.Fprint(cmd.OutOrStdout(), report.Row(result))
		if err := cmp.Or(saveResults(f.csv, report.WriteCSV), saveResults(f.svg, report.WriteSVG)); err != nil {
			return err
		}
	}
	if len(report.Theories) > 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "BER is of channel bits, before any correction. Theory is ideal %s.\n", report.Theories[0].Name)
	}
	return nil
}

func saveResults(path string, write func(io.Writer) error) error {
	if path == "" {
		return nil
	}
	file, err := os.Create(path)
	if err != nil {
		return fmt.Errorf("%w; check the path", err)
	}
	return errors.Join(write(file), file.Close())
}
