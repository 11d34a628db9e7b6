package main

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"groundlink/codecs"
)

// hertzFlag is a frequency or a rate on the command line, as codecs.ParseHertz reads it.
type hertzFlag struct{ value *codecs.Hertz }

func (f hertzFlag) Set(s string) error { return f.value.UnmarshalText([]byte(s)) }
func (f hertzFlag) Type() string       { return "HZ" }

func (f hertzFlag) String() string {
	if *f.value == 0 {
		return "0"
	}
	return f.value.String()
}

// boundedFlag is a number that must lie in a range.
type boundedFlag struct {
	value       *float64
	least, most float64
}

func (f boundedFlag) Set(s string) error {
	number, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	if err != nil || !(f.least <= number && number <= f.most) {
		if math.IsInf(f.most, 1) {
			return fmt.Errorf("give a number from %g up", f.least)
		}
		return fmt.Errorf("give a number from %g to %g", f.least, f.most)
	}
	*f.value = number
	return nil
}

func (f boundedFlag) Type() string   { return "NUMBER" }
func (f boundedFlag) String() string { return fmt.Sprint(*f.value) }

// startLayouts are the ways to type the time at which a recording starts. No zone means UTC.
var startLayouts = []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime}

const settingsHelp = "change a link's setting, as in modem.baud=4800; may be repeated"

// parseSettings reads the values of --set.
func parseSettings(pairs []string) (map[string]string, error) {
	settings := map[string]string{}
	for _, pair := range pairs {
		path, value, found := strings.Cut(pair, "=")
		if !found {
			return nil, usageError{fmt.Errorf("--set %q has no value; write PATH=VALUE, as in modem.baud=4800", pair)}
		}
		settings[strings.TrimSpace(path)] = value
	}
	return settings, nil
}

// findLinks resolves the values of --link and --set.
func findLinks(cmd *cobra.Command, name string, pairs []string) ([]*codecs.Link, error) {
	links, err := catalog(cmd.ErrOrStderr()).Links(name)
	if err != nil {
		return nil, linkError(name, err)
	}
	return changeLinks(links, pairs)
}

// changeLinks applies the values of --set.
func changeLinks(links []*codecs.Link, pairs []string) ([]*codecs.Link, error) {
	settings, err := parseSettings(pairs)
	if err != nil {
		return nil, err
	}
	changed := make([]*codecs.Link, len(links))
	for i, link := range links {
		if changed[i], err = link.With(settings); err != nil {
			return nil, usageError{err}
		}
	}
	return changed, nil
}

// findLink is findLinks for a command that needs exactly one.
func findLink(cmd *cobra.Command, name string, pairs []string) (*codecs.Link, error) {
	if _, err := catalog(io.Discard).Link(name); err != nil {
		return nil, linkError(name, err)
	}
	links, err := findLinks(cmd, name, pairs)
	if err != nil {
		return nil, err
	}
	return links[0], nil
}

// linkError tells a misspelt name, which is bad usage, from a profile that cannot be loaded.
func linkError(name string, err error) error {
	if name = strings.ToLower(name); strings.Contains(name, ".yaml") || strings.Contains(name, ".yml") {
		return err
	}
	return usageError{err}
}
