package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"groundlink/cmd/groundlink/internal/report"
	"groundlink/codecs"
	"groundlink/internal/text"
)

// surveyRow is one transmitter of a SatYAML file, one link of a profile, or a file that does not load.
type surveyRow struct {
	File        string `json:"file"`
	Transmitter string `json:"transmitter,omitempty"`
	Supported   bool   `json:"supported"`
	Missing     string `json:"missing,omitempty"`
	Link        string `json:"link,omitempty"` // what --link takes
	signal      string
}

// survey is what a folder holds.
type survey struct {
	rows                    []surveyRow
	files, whole, partly    int
	unreadable              int
	transmitters, supported int
}

func surveyFolder(folder string, log io.Writer) (*survey, error) {
	paths, err := profileFiles(folder)
	if err != nil {
		return nil, err
	}
	s, links := &survey{files: len(paths)}, catalog(log)
	for _, path := range paths {
		var profile *codecs.Profile
		data, err := links.ReadFile(path)
		if err == nil {
			profile, err = codecs.ParseProfile(links.Registry, path, data)
		}
		if err != nil {
			s.unreadable++
			s.rows = append(s.rows, surveyRow{File: filepath.Base(path), Missing: err.Error()})
			continue
		}
		for _, warning := range profile.Warnings {
			links.Warn(warning)
		}
		s.add(path, profile)
	}
	return s, nil
}

// profileFiles lists the YAML files in a folder. A file stands for itself.
func profileFiles(folder string) (paths []string, err error) {
	if stat, err := os.Stat(folder); err == nil && stat.Mode().IsRegular() {
		return []string{folder}, nil
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, fmt.Errorf("cannot read the folder: %w; check the path", err)
	}
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		isYAML := slices.Contains([]string{".yml", ".yaml"}, strings.ToLower(filepath.Ext(path)))
		if isYAML && !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") && !isStream(os.Stat(path)) {
			paths = append(paths, path)
		}
	}
	if len(paths) == 0 {
		return nil, fmt.Errorf("%s has no .yml or .yaml file; name the folder that holds them", folder)
	}
	return paths, nil
}

func (s *survey) add(path string, profile *codecs.Profile) {
	transmitters := profile.Transmitters
	if transmitters == nil {
		for _, link := range profile.Links {
			transmitters = append(transmitters, codecs.Transmitter{Name: strings.TrimPrefix(link.Name, profile.Name+"/"), Link: link})
		}
	}
	for _, t := range transmitters {
		row := surveyRow{File: filepath.Base(path), Transmitter: t.Name, Supported: t.Link != nil, Missing: t.Lacks}
		if row.Supported {
			row.Link = path + "#" + t.Name
			row.signal = report.Signal(t.Link.Signal) + ", " + strings.Join(t.Link.Stages[1:], " > ")
		}
		s.rows = append(s.rows, row)
	}
	s.transmitters += len(transmitters)
	s.supported += len(profile.Links)
	if len(profile.Links) == len(transmitters) {
		s.whole++
	} else if len(profile.Links) > 0 {
		s.partly++
	}
}

func (s *survey) summary() string {
	line := fmt.Sprintf("%d of %d transmitters supported. Of %d files: %d in full, %d in part, %d not at all",
		s.supported, s.transmitters, s.files, s.whole, s.partly, s.files-s.whole-s.partly-s.unreadable)
	if s.unreadable > 0 {
		line += fmt.Sprintf(", %d unreadable", s.unreadable)
	}
	return line + "."
}

func (s *survey) print(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "FILE\tTRANSMITTER\tSTATUS")
	for _, row := range s.rows {
		status := "supported: " + row.signal
		if !row.Supported {
			status = "missing: " + row.Missing
		}
		fmt.Fprintf(table, "%s\t%s\t%s\n", text.Line(row.File), text.Line(row.Transmitter), text.Line(status))
	}
	fmt.Fprintln(table, s.summary())
	return table.Flush()
}

func (s *survey) printJSON(w, log io.Writer) (err error) {
	var lines []byte
	for _, row := range s.rows {
		if lines, err = report.AppendJSONLine(lines, row); err != nil {
			return err
		}
	}
	_, err = w.Write(lines)
	fmt.Fprintln(log, s.summary())
	return err
}
