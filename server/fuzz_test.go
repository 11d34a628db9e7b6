package server_test

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"testing"

	"groundlink/server"
)

func FuzzStationFile(f *testing.F) {
	samples, _ := filepath.Glob("../docs/stations/*.yaml")
	for _, sample := range append(samples, "../cmd/groundlink/demo.yaml") {
		content, err := os.ReadFile(sample)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(bytes.ReplaceAll(content, []byte("/dev/"), []byte("none/")))
	}
	path := filepath.Join(f.TempDir(), "station.yaml")
	f.Fuzz(func(t *testing.T, content []byte) {
		config, err := server.Parse(path, content, server.Options{Log: slog.New(slog.DiscardHandler)})
		if (config == nil) == (err == nil) {
			t.Errorf("got %v and %v", config, err)
		}
	})
}
