package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"groundlink/cmd/groundlink/internal/report"
	"groundlink/codecs"
	"groundlink/internal/text"
)

func linksCommand() *cobra.Command {
	var format string
	cmd := &cobra.Command{
		Use:   "links [PROFILE or LINK or FILE]",
		Short: "List the shipped links, or describe some",
		Args:  cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if format != report.Text && format != report.JSON {
				return usageError{text.Unknown("format", format, []string{report.Text, report.JSON})}
			}
			links, err := linksToShow(args)
			switch {
			case err != nil:
				return err
			case format == report.JSON:
				return printLinksJSON(cmd.OutOrStdout(), links)
			}
			return printLinks(cmd.OutOrStdout(), links, len(args) > 0)
		},
	}
	cmd.Flags().StringVar(&format, "format", report.Text, "text or json")
	return cmd
}

func linksToShow(args []string) (links []*codecs.Link, err error) {
	if len(args) == 0 {
		profiles, err := catalog().Profiles()
		for _, profile := range profiles {
			links = append(links, profile.Links...)
		}
		return links, err
	}
	if links, err = findLinks(args[0], nil); err != nil {
		return nil, err
	}
	if name := strings.ToLower(args[0]); strings.Contains(name, "#") || name == links[0].Name {
		return links, nil
	}
	return links[0].Profile.Links, nil
}

func linkDirection(link *codecs.Link) string {
	switch {
	case link.Downlink && link.Uplink:
		return "both"
	case link.Uplink:
		return "up"
	}
	return "down"
}

func printLinks(w io.Writer, links []*codecs.Link, detailed bool) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "LINK\tDIRECTION\tFREQUENCY\tSIGNAL\tSUMMARY")
	for _, link := range links {
		frequency := "any"
		if link.Frequency != 0 {
			frequency = link.Frequency.String()
		}
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n",
			link.Name, linkDirection(link), frequency, report.Signal(link.Signal), text.Line(link.Summary))
		if !detailed {
			continue
		}
		fmt.Fprintf(table, "\t\t\t\tstages: %s; %v wide\n", strings.Join(link.Stages, " > "), link.Signal.Bandwidth)
		if len(link.Assumed) > 0 {
			fmt.Fprintf(table, "\t\t\t\tassumed, not published: %s\n", text.Line(strings.Join(link.Assumed, ", ")))
		}
	}
	return table.Flush()
}

func printLinksJSON(w io.Writer, links []*codecs.Link) (err error) {
	var lines []byte
	for _, link := range links {
		lines, err = report.AppendJSONLine(lines, struct {
			Name       string       `json:"name"`
			Summary    string       `json:"summary"`
			Direction  string       `json:"direction"`
			Frequency  codecs.Hertz `json:"frequency_hz,omitempty"`
			Modulation string       `json:"modulation"`
			Baud       float64      `json:"baud"`
			Bandwidth  codecs.Hertz `json:"bandwidth_hz"`
			Stages     []string     `json:"stages"`
			Assumed    []string     `json:"assumed,omitempty"`
		}{
			link.Name, link.Summary, linkDirection(link), link.Frequency,
			link.Signal.Modulation, link.Signal.Baud, link.Signal.Bandwidth, link.Stages, link.Assumed,
		})
		if err != nil {
			return err
		}
	}
	_, err = w.Write(lines)
	return err
}
