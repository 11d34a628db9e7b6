package codecs_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"groundlink/codecs"
	"groundlink/codecs/builtin"
	"groundlink/internal/air"
	"groundlink/internal/dsp"
)

const wideRate = 96000

// listener is a receiver with one link, and a transmitter to feed it.
type listener struct {
	*codecs.Receiver
	*codecs.Decoder
	t      *testing.T
	link   *codecs.Link
	stream codecs.Stream
	noise  *rand.Rand
	frames []codecs.Frame
}

func listenTo(t *testing.T, kind codecs.SampleKind) *listener {
	t.Helper()
	l := &listener{t: t, stream: codecs.Stream{Kind: kind, Rate: wideRate}, noise: rand.New(rand.NewPCG(1, 2))}
	var err error
	l.link, err = builtin.Catalog().Link("ax25/9600")
	l.must(err)
	l.Receiver, err = codecs.NewReceiver(l.stream)
	l.must(err)
	l.Decoder, err = l.Add(l.link, 0, codecs.Handler{Frame: func(frame codecs.Frame) { l.frames = append(l.frames, frame) }})
	l.must(err)
	return l
}

func (l *listener) must(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

// burst returns half a second that opens with a frame.
func (l *listener) burst(text string, offset float64, amplitude float32) codecs.Samples {
	frames, err := l.link.NewComposer().Flush(codecs.Message{Payload: []byte(text), Fields: map[string]any{codecs.FieldSource: "N0CALL"}})
	l.must(err)
	encoder, err := l.link.NewEncoder(l.stream)
	l.must(err)
	burst, err := encoder.Burst(frames...)
	l.must(err)
	if l.stream.Kind == codecs.Audio {
		return codecs.Samples{Real: append(burst.Real, make([]float32, wideRate/2-burst.Len())...)}
	}
	iq := append(air.New(air.Conditions{Offset: offset}, wideRate, 0).Append(nil, burst.IQ), make([]complex64, wideRate)...)[:wideRate/2]
	dsp.Scale(iq, amplitude)
	air.AddNoise(iq, 1e-7, l.noise)
	return codecs.Samples{IQ: iq}
}

func (l *listener) want(texts ...string) {
	l.t.Helper()
	l.Flush()
	var got []string
	for _, frame := range l.frames {
		got = append(got, string(frame.Data[16:])) // after the AX.25 header
	}
	if !slices.Equal(got, texts) {
		l.t.Fatalf("heard %q, want %q", got, texts)
	}
}

func TestSkipKeepsLaterFramesAtTheirTimes(t *testing.T) {
	for _, kind := range []codecs.SampleKind{codecs.IQ, codecs.Audio} {
		for _, gap := range []time.Duration{0, 50 * time.Millisecond, time.Second, 240 * time.Hour} {
			l := listenTo(t, kind)
			l.Write(l.burst("a", 0, 1))
			l.Skip(int64(gap.Seconds() * wideRate))
			l.Write(l.burst("a", 0, 1))
			l.want("a", "a")
			if wrong := l.frames[1].Start - l.frames[0].Start - gap - time.Second/2; wrong.Abs() > time.Second/9600 {
				t.Errorf("%v, after a gap of %v: the frame is timed %v off", kind, gap, wrong)
			}
		}
	}
}

func TestTuneMovesTheDecoderAndOutlastsAGap(t *testing.T) {
	l := listenTo(t, codecs.IQ)
	l.Write(l.burst("too far", 35e3, 1))
	l.must(l.Tune(34e3))
	if err := l.Tune(47e3); err == nil || !strings.Contains(err.Error(), "outside the stream") {
		t.Errorf("tuning to the edge gave %v", err)
	}
	l.Write(l.burst("a", 35e3, 1))
	l.Skip(wideRate)
	l.Write(l.burst("b", 35e3, 1))
	l.want("a", "b")
	if offset := l.frames[1].CarrierOffset; !offset.Known || math.Abs(float64(offset.Value)-1000) > 100 {
		t.Errorf("the carrier is reported at %v, want 1 kHz", offset)
	}
	if err := listenTo(t, codecs.Audio).Tune(100); err == nil {
		t.Error("audio was tuned")
	}
}

func TestSquelchSilencesOnlyWhatIsBelowIt(t *testing.T) {
	l := listenTo(t, codecs.IQ)
	l.SetSquelch(codecs.Known(-30.0))
	l.Write(l.burst("weak", 0, 0.01))
	strong := l.burst("strong", 0, 0.1)
	l.Write(strong.Slice(0, wideRate/50))
	if level := l.Level(); level < -30 || level > -19 {
		t.Errorf("the level is %.1f dBFS, want it rising to -20", level)
	}
	l.Write(strong.Slice(wideRate/50, strong.Len()))
	l.SetSquelch(codecs.Optional[float64]{})
	l.Write(l.burst("open", 0, 0.01))
	l.want("strong", "open")
}

func TestSamplesThatAreNotNumbersDoNoLastingHarm(t *testing.T) {
	for _, bad := range []float32{float32(math.NaN()), float32(math.Inf(1)), math.MaxFloat32} {
		l := listenTo(t, codecs.IQ)
		l.Write(codecs.Samples{IQ: slices.Repeat([]complex64{complex(bad, 0)}, 1000)})
		l.Write(l.burst("a", 0, 1))
		l.want("a")
	}
}

func TestRatesOutOfRangeAreRefused(t *testing.T) {
	for _, rate := range []float64{0, -1, 1e12, math.NaN()} {
		if _, err := codecs.NewReceiver(codecs.Stream{Kind: codecs.IQ, Rate: rate}); err == nil {
			t.Errorf("a rate of %g was taken", rate)
		}
	}
}
