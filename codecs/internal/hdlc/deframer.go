package hdlc

import (
	"math"
	"slices"

	"groundlink/codecs"
	"groundlink/codecs/internal/ax25"
	"groundlink/codecs/internal/crc"
)

// deframer undoes the line code as bits come, and looks closer only at each flag. Positions count
// bits from the stream's first.
type deframer struct {
	*framing
	out codecs.FrameSink

	line   uint32 // the latest line bits, the newest in bit 0
	recent uint64 // the latest data bits, likewise

	origin int64     // the position of soft[0] and data[0]
	soft   []float32 // line bits
	data   []byte    // data bits, still stuffed

	opened int64 // just past the latest flag
	led    bool  // other flags or a good frame came right before that flag
	block  []byte
}

func (f *framing) NewDeframer(out codecs.FrameSink) codecs.Deframer {
	return &deframer{framing: f, out: out, opened: math.MinInt32}
}

func (d *deframer) Deframe(in codecs.Symbols) {
	d.forget()
	start := len(d.data)
	d.soft = append(d.soft, in.Soft...)
	d.data = slices.Grow(d.data, len(in.Soft))[:len(d.soft)]
	line, recent, data := d.line, d.recent, d.data[start:]
	for i, soft := range in.Soft {
		line = line<<1 | ^math.Float32bits(soft)>>31
		data[i] = dataBit(line, d.taps)
		if recent = recent<<1 | uint64(data[i]); byte(recent) == flag {
			d.recent = recent
			d.atFlag(d.origin + int64(start+i+1))
		}
	}
	d.line, d.recent = line, recent
}

func (*deframer) Flush() {}

// forget drops the bits that no frame can reach back to.
func (d *deframer) forget() {
	if keep := d.longest() + 2*flagBits; len(d.data) > 2*keep {
		drop := len(d.data) - keep
		d.soft, d.data = slices.Delete(d.soft, 0, drop), slices.Delete(d.data, 0, drop)
		d.origin += int64(drop)
	}
}

// atFlag handles a flag that ends just before end.
func (d *deframer) atFlag(end int64) {
	body := codecs.Span{First: d.opened, End: end - flagBits}
	delivered := false
	if size := body.End - body.First; int64(d.shortest()) <= size && size <= int64(d.longest()) {
		delivered = d.judge(body)
	}
	d.opened, d.led = end, delivered || followsFlags(d.recent)
}

// judge delivers the frame between two flags, if there is one.
func (d *deframer) judge(body codecs.Span) bool {
	bits := d.data[body.First-d.origin : body.End-d.origin]
	var whole bool
	d.block, whole = unstuff(d.block[:0], bits)
	frame, addressed := d.checked(d.block), ax25.Addressed(d.block)
	if !whole || frame == nil {
		if addressed {
			d.out.Reject("bad_crc", body)
		}
		return false
	}
	if !addressed && (resemblesFlags(bits) || !d.led && !openEye(d.soft[body.First-d.origin:body.End-d.origin])) {
		return false
	}
	d.out.Frame(codecs.Frame{Data: slices.Clone(frame), Check: crc.X25.Check(true)}, body, nil)
	return true
}
