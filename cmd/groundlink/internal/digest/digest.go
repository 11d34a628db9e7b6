// Package digest prints a station's frames briefly enough to be read as they come: a line for a
// frame with its liveliest values, and a count for a flood of them. A Digest is safe for
// concurrent use.
package digest

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/dustin/go-humanize"

	pb "groundlink/api/groundlink/v1"
	"groundlink/internal/text"
)

const (
	// floodTime is how long further frames of a channel are only counted after one is printed.
	floodTime = 500 * time.Millisecond
	// longestFlood bounds how long a count is kept back.
	longestFlood = 3 * time.Second
	mostValues   = 4
	mostText     = 90
	mostHex      = 16
)

// Digest prints frames.
type Digest struct {
	mu     sync.Mutex
	out    io.Writer
	floods map[string]*flood
}

// flood is the frames of one channel that came on the heels of a printed one.
type flood struct {
	first, last *pb.Frame
	frames      int
	bytes       int
	timer       *time.Timer
}

// New returns a digest that writes to out. Close it afterwards.
func New(out io.Writer) *Digest { return &Digest{out: out, floods: map[string]*flood{}} }

// Add prints a frame, or counts it.
func (d *Digest) Add(frame *pb.Frame) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if f := d.floods[frame.Channel]; f != nil {
		f.last, f.frames, f.bytes = frame, f.frames+1, f.bytes+len(frame.Data)
		if frame.Time.AsTime().Sub(f.first.Time.AsTime()) < longestFlood {
			f.timer.Reset(floodTime)
		}
		return
	}
	d.print(frame, describe(frame))
	d.floods[frame.Channel] = &flood{first: frame, timer: time.AfterFunc(floodTime, func() {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.endFlood(frame.Channel)
	})}
}

func (d *Digest) endFlood(channel string) {
	f := d.floods[channel]
	if f == nil {
		return
	}
	f.timer.Stop()
	delete(d.floods, channel)
	if f.frames == 1 {
		d.print(f.last, describe(f.last))
	} else if f.frames > 1 {
		d.print(f.last, fmt.Sprintf("and %d more frames, %s", f.frames, humanize.Bytes(uint64(f.bytes))))
	}
}

// Close prints the counts that were kept back.
func (d *Digest) Close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	for channel := range d.floods {
		d.endFlood(channel)
	}
}

func (d *Digest) print(frame *pb.Frame, description string) {
	snr := ""
	if frame.SnrDb != nil {
		snr = fmt.Sprintf("%.0f dB", *frame.SnrDb)
	}
	fmt.Fprintf(d.out, "%s  %-18s %5s  %s\n", frame.Time.AsTime().Format(time.TimeOnly), text.Line(frame.Link), snr, text.Line(description))
}

func describe(frame *pb.Frame) string {
	if len(frame.Packets) == 0 {
		return fmt.Sprintf("%d bytes", len(frame.Data))
	}
	packet := frame.Packets[0]
	content := readings(packet.Values)
	if content == "" {
		content = preview(packet.Data)
	}
	if packet.Kind == "" {
		return content
	}
	return packet.Kind + ": " + content
}

// readings picks the first value of each unit, which shows the most of a long list in little room.
func readings(values []*pb.Value) string {
	var picked []string
	seen := map[string]bool{"": true}
	for _, value := range values {
		content := value.Content()
		if number, fractional := content.(float64); fractional {
			content = strconv.FormatFloat(number, 'g', 4, 64)
		}
		if !seen[value.Unit] && len(picked) < mostValues && value.GetNumber() != 0 {
			seen[value.Unit], picked = true, append(picked, fmt.Sprintf("%s %v %s", value.Name, content, value.Unit))
		}
	}
	return strings.Join(picked, ", ")
}

func preview(data []byte) string {
	if utf8.Valid(data) && !strings.ContainsFunc(string(data), func(r rune) bool { return r < ' ' && r != '\n' }) {
		return fmt.Sprintf("%.*s", mostText, data)
	}
	if len(data) > mostHex {
		return fmt.Sprintf("%x... (%d bytes)", data[:mostHex], len(data))
	}
	return fmt.Sprintf("%x", data)
}
