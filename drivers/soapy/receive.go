package soapy

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"groundlink/drivers"
	"groundlink/drivers/internal/samples"
	"groundlink/drivers/internal/wire"
)

const (
	// slice is the longest that one call into a stream waits.
	slice = 50 * time.Millisecond
	// longestGap is the most that a jump in the radio's time stamps is believed.
	longestGap = time.Minute
)

// receiver is the state of the received stream.
type receiver struct {
	reading  sync.Mutex // held around each read, so that Close frees nothing in use
	closed   atomic.Bool
	rxStream streamHandle

	// The library writes to these, so they live in the heap.
	buffer *complex64
	flags  int32
	timeNs int64

	silence time.Duration // spent waiting since the last samples
	overrun bool
	index   uint64
	dueNs   int64 // the time stamp that the next samples should have
	timed   bool  // whether dueNs is known
}

func (r *radio) Source() drivers.SourceInfo {
	return drivers.SourceInfo{Stream: r.rx.stream, DCSpike: true}
}

// ReadSamples takes a long silence for a failure. An SDR never pauses, and most modules report
// one that has been unplugged by time-outs alone.
func (r *radio) ReadSamples(ctx context.Context, block *drivers.Block) error {
	size := samples.BlockSize(r.rx.stream.Rate)
	block.Reset()
	block.IQ = slices.Grow(block.IQ, size)
	for r.silence < r.Timeout {
		if err := ctx.Err(); err != nil {
			return err
		}
		began := time.Now()
		count, err := r.read(block.IQ[:size])
		switch {
		case err != nil:
			return err
		case count > 0:
			block.IQ, r.silence = block.IQ[:min(count, size)], 0
			r.place(block)
			return nil
		case count == codeOverflow || count == codeCorruption:
			r.overrun = true
		case count != codeTimeout && count != 0:
			return fmt.Errorf("the radio's stream failed with SoapySDR error %d; check its cable", count)
		default:
			time.Sleep(time.Millisecond) // in case the module did not wait
		}
		r.silence += min(time.Since(began), slice)
	}
	return fmt.Errorf("the radio has sent no samples for %v; check its cable", r.Timeout)
}

func (r *radio) read(into []complex64) (int, error) {
	r.reading.Lock()
	defer r.reading.Unlock()
	if r.closed.Load() {
		return 0, wire.ErrClosed
	}
	r.buffer, r.flags = &into[0], 0
	return int(r.lib.ReadStream(r.device, r.rxStream, &r.buffer, uint(len(into)), &r.flags, &r.timeNs, int(slice.Microseconds()))), nil
}

// place gives a block its index. Where the radio stamps its samples, a loss is counted exactly.
func (r *radio) place(block *drivers.Block) {
	perNs, stamped := r.rx.stream.Rate/float64(time.Second), r.flags&flagHasTime != 0
	if gap := r.timeNs - r.dueNs; stamped && r.timed && gap < int64(longestGap) {
		if lost := math.Round(float64(gap) * perNs); lost >= 1 {
			r.index += uint64(lost)
			r.overrun = false
		}
	}
	block.Index, block.Overrun = r.index, r.overrun
	r.index += uint64(block.Len())
	r.overrun, r.timed, r.dueNs = false, stamped, r.timeNs+int64(math.Round(float64(block.Len())/perNs))
}
