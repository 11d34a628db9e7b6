package serialtext

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"groundlink/drivers"
	"groundlink/drivers/drivertest"
	"groundlink/drivers/internal/peer"
	"groundlink/drivers/wiresim"
)

func start(t testing.TB) *wiresim.Text { return wiresim.NewText(t, wiresim.Serial) }

func TestConformance(t *testing.T) { drivertest.FrameSource(t, Driver, "", start) }

func TestOnlyPayloadsAreDelivered(t *testing.T) {
	sim := start(t)
	source := drivertest.Open[drivers.FrameSource](t, Driver, sim.Settings()+`, match: "^got: (.*)", ignore: "failed$"`)
	for _, line := range []string{
		"init ok", "got: recv failed", "got: \xff\xfe", "got: \x1b[2J", "got: " + strings.Repeat("x", 100*maxLine), "", "got: Tilt:0 \x00",
	} {
		sim.Hear([]byte(line))
	}
	if got, err := source.ReadFrame(t.Context()); string(got.Data) != "Tilt:0" || !got.PayloadOnly || got.Check != "" || err != nil {
		t.Errorf("got %+v, %v", got, err)
	}
	peer.WantBadSettings(t, Driver, map[string]string{`port: COM3, match: "("`: "missing closing )"})
}

func FuzzLines(f *testing.F) {
	f.Add([]byte("Tilt:0\r\nMagnet:530\n\xff\n"))
	f.Add([]byte(strings.Repeat("x", 3*maxLine) + "\n"))
	match := regexp.MustCompile(`(\w.*)?`)
	f.Fuzz(func(t *testing.T, output []byte) {
		r := &receiver{config: config{Match: match}, Conn: peer.Script(t, output)}
		peer.Must(t, r.Send(t.Context(), nil))
		for frame, err := r.ReadFrame(t.Context()); err == nil; frame, err = r.ReadFrame(t.Context()) {
			if len(frame.Data) == 0 || len(frame.Data) > maxLine || !utf8.Valid(frame.Data) {
				t.Errorf("delivered %q", frame.Data)
			}
		}
		if cap(r.line) > 2*maxLine {
			t.Errorf("holds %d bytes", cap(r.line))
		}
	})
}
