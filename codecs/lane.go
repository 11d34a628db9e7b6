package codecs

import (
	"slices"
	"sort"
)

// runsKept bounds how far back a frame can reach for its time and signal quality.
const runsKept = 4096

// lane joins one detector to its deframer, and places what that finds in the sample stream.
type lane struct {
	decoder  *Decoder
	detector int
	deframer Deframer
	count    int64 // soft values so far
	runs     []run
}

// run remembers one Symbols without its soft values.
type run struct {
	Span
	position, step float64
	snr            Optional[float64]
	offset         Optional[Hertz]
}

func (l *lane) take(s Symbols) {
	if len(s.Soft) > 0 {
		if len(l.runs) == 2*runsKept {
			l.runs = l.runs[:copy(l.runs, l.runs[runsKept:])]
		}
		span := Span{l.count, l.count + int64(len(s.Soft))}
		l.runs, l.count = append(l.runs, run{span, s.Position, s.Step, s.SNR, s.CarrierOffset}), span.End
	}
	l.deframer.Deframe(s)
}

// runAt returns the index of the run that holds a soft value, or of the nearest one.
func (l *lane) runAt(index int64) int {
	return min(len(l.runs)-1, sort.Search(len(l.runs), func(i int) bool { return l.runs[i].End > index }))
}

// place converts a span of soft values to positions in the demodulator's input.
func (l *lane) place(at Span) extent {
	if len(l.runs) == 0 {
		return extent{}
	}
	first, last := l.runs[l.runAt(at.First)], l.runs[l.runAt(at.End-1)]
	return extent{
		from: first.position + float64(at.First-first.First)*first.step,
		to:   last.position + float64(at.End-last.First)*last.step,
	}
}

// measure gives frame the detector's mean estimates over a span, unless it has its own.
func (l *lane) measure(frame *Frame, at Span) {
	var snr, snrWeight, offset, offsetWeight float64
	for _, r := range l.runs[max(0, l.runAt(at.First)):] {
		weight := float64(min(r.End, at.End) - max(r.First, at.First))
		if weight <= 0 {
			break
		}
		if r.snr.Known {
			snr, snrWeight = snr+weight*r.snr.Value, snrWeight+weight
		}
		if r.offset.Known {
			offset, offsetWeight = offset+weight*float64(r.offset.Value), offsetWeight+weight
		}
	}
	if snrWeight > 0 && !frame.SNR.Known {
		frame.SNR = Known(snr / snrWeight)
	}
	if offsetWeight > 0 && !frame.CarrierOffset.Known {
		frame.CarrierOffset = Known(Hertz(offset / offsetWeight))
	}
}

func (l *lane) Frame(frame Frame, at Span, soft []float32) {
	l.measure(&frame, at)
	l.decoder.merger.add(finding{extent: l.place(at), detector: l.detector, frame: frame, soft: slices.Clone(soft)})
}

func (l *lane) Reject(reason string, at Span) { l.decoder.merger.reject(reason, l.place(at)) }

func (l *lane) Count(name string, n int) {
	if l.detector == 0 {
		l.decoder.counters[name] += int64(n)
	}
}

func (l *lane) Event(name string, at int64) {
	if l.detector == 0 {
		end := l.place(Span{at, at}).to
		l.decoder.merger.add(finding{extent: extent{end, end}, event: name})
	}
}
