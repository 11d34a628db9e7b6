package recording

import (
	"archive/tar"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"time"

	"groundlink/codecs"
	"groundlink/internal/pcm"
	"groundlink/internal/text"
)

const (
	metaExtension = ".sigmf-meta"
	dataExtension = ".sigmf-data"
	sigmfVersion  = "1.2.5"
	largestMeta   = 16 << 20
	mostCaptures  = 1 << 16
)

// sigmfMeta is the part of SigMF's metadata that matters here.
type sigmfMeta struct {
	Global struct {
		Datatype      string `json:"core:datatype"`
		Version       string `json:"core:version"`
		Rate          number `json:"core:sample_rate,omitempty"`
		Channels      number `json:"core:num_channels,omitempty"`
		Offset        number `json:"core:offset,omitempty"`
		Dataset       string `json:"core:dataset,omitempty"`
		TrailingBytes number `json:"core:trailing_bytes,omitempty"`
		Recorder      string `json:"core:recorder,omitempty"`
	} `json:"global"`
	Captures []sigmfCapture `json:"captures"`
}

// number is any JSON number, even in quotes, as some writers give it.
type number float64

func (n *number) UnmarshalJSON(data []byte) error {
	if err := json.Unmarshal(bytes.Trim(data, `" `), (*float64)(n)); err != nil {
		return &json.UnmarshalTypeError{Value: fmt.Sprintf("%.40s", data), Type: reflect.TypeFor[number]()}
	}
	return nil
}

type sigmfCapture struct {
	Start       number `json:"core:sample_start"`
	Frequency   number `json:"core:frequency,omitempty"`
	Time        string `json:"core:datetime,omitempty"`
	HeaderBytes number `json:"core:header_bytes,omitempty"`
}

func stem(path string) string { return strings.TrimSuffix(path, filepath.Ext(path)) }

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// sigmfMetaPath finds the metadata of a recording that is named by either file or by their stem.
func sigmfMetaPath(path string) (meta string, isSigMF bool) {
	switch extension(path) {
	case metaExtension:
		return path, true
	case dataExtension:
		return sigmfFile(stem(path), metaExtension)
	}
	meta, isSigMF = sigmfFile(path, metaExtension)
	return meta, isSigMF && !exists(path)
}

// sigmfFile finds one file of a pair, whose names may have been put in capitals.
func sigmfFile(stem, extension string) (path string, found bool) {
	if capitals := stem + strings.ToUpper(extension); !exists(stem+extension) && exists(capitals) {
		return capitals, true
	}
	return stem + extension, exists(stem + extension)
}

func (r *Reader) openSigMF(metaPath string) (track, error) {
	if err := r.openFile(metaPath); err != nil {
		return track{}, err
	}
	meta, err := parseSigMF(r.in)
	if err != nil {
		return track{}, err
	}
	data, _ := sigmfFile(stem(metaPath), dataExtension)
	if name := meta.Global.Dataset; name != "" {
		if strings.ContainsAny(name, `/\`) {
			return track{}, fmt.Errorf("core:dataset %.80q has a folder in it; SigMF wants the name of a file beside the metadata", name)
		}
		data = filepath.Join(filepath.Dir(metaPath), name)
	}
	if err := r.openFile(data); err != nil {
		return track{}, fmt.Errorf("its samples, %s: %w", data, err)
	}
	if r.in.file == nil {
		return track{}, fmt.Errorf("its samples, %s, are not in a regular file; give their format and read them as raw", data)
	}
	return r.sigmfTrack(meta, io.NewSectionReader(r.in.file, 0, r.in.size))
}

// openSigMFArchive reads the first recording of a tar file, in place.
func (r *Reader) openSigMFArchive() (track, error) {
	if r.in.file == nil {
		return track{}, errors.New("a SigMF archive cannot be read from a pipe; name the file")
	}
	whole := io.NewSectionReader(r.in.file, 0, r.in.size)
	members := map[string]*io.SectionReader{}
	for archive := tar.NewReader(whole); len(members) < mostChunks; {
		header, err := archive.Next()
		if err != nil {
			break
		}
		at, _ := whole.Seek(0, io.SeekCurrent)
		members[header.Name] = io.NewSectionReader(r.in.file, at, min(header.Size, r.in.size-at))
		metaFile, data := members[stem(header.Name)+metaExtension], members[stem(header.Name)+dataExtension]
		// A Mac adds a "._" file of its own beside each file.
		if metaFile == nil || data == nil || strings.HasPrefix(filepath.Base(header.Name), "._") {
			continue
		}
		meta, err := parseSigMF(metaFile)
		if err != nil {
			return track{}, err
		}
		return r.sigmfTrack(meta, data)
	}
	return track{}, fmt.Errorf("the archive has no pair of %s and %s files; copy it again", metaExtension, dataExtension)
}

func parseSigMF(from io.Reader) (meta sigmfMeta, err error) {
	data, err := io.ReadAll(io.LimitReader(from, largestMeta+1))
	if err != nil {
		return meta, err
	}
	// Counting first keeps a file of a million empty captures from filling the memory.
	if len(data) > largestMeta || strings.Count(string(data), "{") > 4*mostCaptures {
		return meta, fmt.Errorf("the SigMF metadata is over %d MiB or %d objects; remove its annotations", largestMeta>>20, 4*mostCaptures)
	}
	source, err := text.Decode(data)
	if err != nil {
		// Every field that is used is ASCII, so an author's name in an old code page does no harm.
		source = string(data)
	}
	err = json.Unmarshal([]byte(source), &meta)
	if syntax := new(json.SyntaxError); errors.As(err, &syntax) {
		line := 1 + strings.Count(source[:min(syntax.Offset, int64(len(source)))], "\n")
		return meta, fmt.Errorf("line %d of the SigMF metadata is not JSON: %w; mend it there", line, err)
	}
	if wrong := new(json.UnmarshalTypeError); errors.As(err, &wrong) {
		return meta, fmt.Errorf("the SigMF metadata has a wrong value (%s) for %s; mend it there",
			wrong.Value, cmp.Or(wrong.Field, "the whole"))
	}
	if err == nil && meta.Global.Datatype == "" {
		err = errors.New(`the SigMF metadata has no "core:datatype" under "global"; add one, such as "cf32_le"`)
	}
	return meta, err
}

func (r *Reader) sigmfTrack(meta sigmfMeta, data *io.SectionReader) (track, error) {
	format, err := pcm.Parse(meta.Global.Datatype)
	if err != nil {
		return track{}, fmt.Errorf("core:datatype: %w", err)
	}
	streams := float64(cmp.Or(meta.Global.Channels, 1))
	if streams < 1 || streams > maxChannels/2 || streams != math.Trunc(streams) {
		return track{}, fmt.Errorf("core:num_channels is %g; it must be from 1 to %d", streams, maxChannels/2)
	}
	if streams > 1 && format.Complex() {
		r.note("channel 1 of %g is read", streams)
	}
	r.in.size = data.Size()
	r.in.readFrom(meta.samples(data, number(streams)*number(format.Size())))
	t := rawTrack(r.in, format, int(streams))
	t.Rate = float64(meta.Global.Rate)
	if len(meta.Captures) == 0 {
		return t, nil
	}
	first := meta.Captures[0]
	t.Center = codecs.Hertz(first.Frequency)
	if slices.ContainsFunc(meta.Captures, func(c sigmfCapture) bool { return c.Frequency != first.Frequency && c.Frequency != 0 }) {
		r.note("the receiver was retuned while it recorded, and only the first frequency is used")
	}
	t.Start = parseTime(first.Time)
	if first.Time != "" && t.Start.IsZero() {
		r.note("core:datetime %.40q is ignored; write it as 2026-01-31T12:00:00Z", first.Time)
	} else if lead := float64(first.Start-meta.Global.Offset) / t.Rate; lead > 0 && lead < 1e6 {
		t.Start = plausible(t.Start.Add(-time.Duration(lead * float64(time.Second))))
	}
	return t, nil
}

// samples leaves out the headers and the trailer that the metadata places among the samples.
func (m sigmfMeta) samples(data *io.SectionReader, sampleSize number) io.Reader {
	within := func(size number) int64 { return int64(min(max(size, 0), number(data.Size()))) }
	end := data.Size() - within(m.Global.TrailingBytes)
	var parts []io.Reader
	var at, skipped int64
	for _, capture := range m.Captures {
		if header := within(capture.HeaderBytes); header > 0 {
			until := min(max(at, skipped+within((capture.Start-m.Global.Offset)*sampleSize)), end)
			parts = append(parts, io.NewSectionReader(data, at, until-at))
			at, skipped = min(until+header, end), skipped+header
		}
	}
	return io.MultiReader(append(parts, io.NewSectionReader(data, at, end-at))...)
}

// parseTime reads ISO 8601, where no zone means UTC. It returns the zero time for anything else.
func parseTime(s string) time.Time {
	s = strings.Replace(strings.ToUpper(strings.TrimSpace(s)), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05"} {
		if t, err := time.Parse(layout, s); err == nil {
			return plausible(t.UTC())
		}
	}
	return time.Time{}
}

func marshalSigMF(info Info, format pcm.Format) ([]byte, error) {
	var meta sigmfMeta
	meta.Global.Datatype = strings.Replace(format.String(), "s", "i", 1)
	if !format.Complex() {
		meta.Global.Datatype = "r" + meta.Global.Datatype
	}
	if format.AsReal().Size() > 1 {
		meta.Global.Datatype += "_le"
	}
	meta.Global.Version, meta.Global.Rate, meta.Global.Recorder = sigmfVersion, number(info.Rate), "groundlink"
	meta.Captures = []sigmfCapture{{Frequency: number(info.Center)}}
	if !info.Start.IsZero() {
		meta.Captures[0].Time = info.Start.UTC().Format(time.RFC3339Nano)
	}
	return json.MarshalIndent(struct {
		sigmfMeta
		Annotations []struct{} `json:"annotations"`
	}{meta, []struct{}{}}, "", "  ")
}
