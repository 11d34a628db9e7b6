package syncword

import (
	"math"
	"math/bits"
	"slices"

	"groundlink/codecs"
	"groundlink/codecs/internal/crc"
)

const (
	// markerErrors may be wrong in each 32 bits of the marker. Noise then matches one place in four
	// million, and the CRC makes that one false frame in a year at 9600 Bd.
	markerErrors = 2
	// candidatesKept bounds the work that a signal full of markers can cause.
	candidatesKept = 16
)

// marker is the sync word and the end of the preamble, with the last bit in bit 0.
type marker struct {
	pattern, mask, syncMask uint64
	size                    int // in bits
	errors, syncErrors      int // allowed
}

func (f *framing) marker() marker {
	lead := slices.Concat(f.Preamble, f.Sync)
	m := marker{size: 8 * max(markerSize, len(f.Sync)), syncErrors: len(f.Sync) / 2}
	for _, b := range lead[len(lead)-m.size/8:] {
		m.pattern = m.pattern<<8 | uint64(b)
	}
	m.mask, m.syncMask = math.MaxUint64>>(64-m.size), math.MaxUint64>>(64-8*len(f.Sync))
	m.errors = markerErrors * m.size / 32
	return m
}

// candidate is a place where a packet may start. Several can be open, so that a false marker with
// a long length does not hide a packet behind it.
type candidate struct {
	start    int64 // just past the marker
	inverted bool
}

type deframer struct {
	*framing
	marker     marker
	out        codecs.FrameSink
	recent     uint64
	origin     int64 // the position of soft[0]
	soft       []float32
	candidates []candidate
	busyUntil  int64 // the end of the latest frame
	block      []byte
	damaged    damaged
}

func (f *framing) NewDeframer(out codecs.FrameSink) codecs.Deframer {
	return &deframer{framing: f, marker: f.marker(), out: out, damaged: damaged{crc: f.CRCs[0]}}
}

func (d *deframer) Deframe(in codecs.Symbols) {
	d.forget()
	start := d.origin + int64(len(d.soft))
	d.soft = append(d.soft, in.Soft...)
	m := d.marker
	for i, soft := range in.Soft {
		d.recent = d.recent<<1 | uint64(^math.Float32bits(soft)>>31)
		wrong := bits.OnesCount64((d.recent ^ m.pattern) & m.mask)
		if wrong <= m.errors || wrong >= m.size-m.errors {
			d.open(candidate{start + int64(i+1), wrong > m.errors})
		}
	}
	d.settle(d.origin + int64(len(d.soft)))
}

func (*deframer) Flush() {}

// forget drops the bits before the oldest candidate.
func (d *deframer) forget() {
	drop := len(d.soft)
	if len(d.candidates) > 0 {
		drop = int(d.candidates[0].start - d.origin)
	}
	d.soft, d.origin = slices.Delete(d.soft, 0, drop), d.origin+int64(drop)
}

func (d *deframer) open(c candidate) {
	wrong := d.recent ^ d.marker.pattern
	if c.inverted {
		wrong = ^wrong
	}
	if d.settle(c.start); bits.OnesCount64(wrong&d.marker.syncMask) <= d.marker.syncErrors && len(d.candidates) < candidatesKept {
		d.candidates = append(d.candidates, c)
	}
}

// settle judges the candidates whose packets end by now.
func (d *deframer) settle(now int64) {
	d.candidates = slices.DeleteFunc(d.candidates, func(c candidate) bool {
		if c.start < d.busyUntil {
			return true
		}
		if now < c.start+int64(8*d.headSize()) {
			return false
		}
		length := int(d.bytes(c, d.headSize())[d.Header])
		size := d.headSize() + length + d.CRCs[0].Size()
		if length > d.MaxData {
			d.out.Reject("bad_length", codecs.Span{First: c.start, End: c.start + int64(8*d.headSize())})
			return true
		}
		if now < c.start+int64(8*size) {
			return false
		}
		d.judge(c, size)
		return true
	})
}

// bytes returns the first bytes of a candidate, valid until the next call.
func (d *deframer) bytes(c candidate, count int) []byte {
	d.block = d.block[:0]
	for eight := range slices.Chunk(d.soft[c.start-d.origin:][:8*count], 8) {
		var b byte
		for _, soft := range eight {
			b = b<<1 | byte(math.Float32bits(soft)>>31)
		}
		if !c.inverted {
			b = ^b
		}
		d.block = append(d.block, b)
	}
	return d.block
}

func (d *deframer) judge(c candidate, size int) {
	block, span := d.bytes(c, size), codecs.Span{First: c.start, End: c.start + int64(8*size)}
	found := codecs.Frame{Check: d.CRCs[0].Check(true)}
	if !d.valid(block) {
		changed := d.mend(block, d.soft[c.start-d.origin:][:8*size])
		if changed == 0 {
			d.out.Reject("bad_crc", span)
			return
		}
		found.Repaired, found.Corrected = true, []int{changed}
	}
	d.busyUntil = span.End
	frame := block[:size-d.CRCs[0].Size()]
	if d.DataOnly {
		frame = frame[d.headSize():]
	}
	if len(frame) == 0 {
		d.out.Count("empty_frames", 1)
		return
	}
	found.Data = slices.Clone(frame)
	d.out.Frame(found, span, nil)
}

// valid notes which CRC passed, as a repair can afford to try only one.
func (d *deframer) valid(block []byte) bool {
	at := slices.IndexFunc(d.CRCs, func(c crc.CRC) bool { return c.Valid(block) })
	if at < 0 || deadCarrier(block) {
		return false
	}
	d.damaged.crc = d.CRCs[at]
	return true
}

// deadCarrier reports whether a block is all zeros, which pass any CRC that starts from zero.
func deadCarrier(block []byte) bool { return slices.Max(block) == 0 }

// mend repairs block in place, and returns the number of bits changed; 0 if it cannot.
func (d *deframer) mend(block []byte, soft []float32) int {
	if !d.Repair {
		return 0
	}
	d.damaged.block, d.damaged.lengthAt = block, d.Header
	places := d.damaged.mender.Mend(soft, &d.damaged)
	d.damaged.flip(places)
	return len(places)
}
