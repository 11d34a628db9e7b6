package codecs

// Framing is the stage between channel bits and frames. It includes the line code and the error
// correction, because a good deframer searches them together.
type Framing interface {
	NewDeframer(out FrameSink) Deframer
	NewFramer() Framer
	// Sizes returns the least and the most bytes that a frame to be sent may have.
	Sizes() (least, most int)
}

// Deframer finds frames in one detector's symbols.
type Deframer interface {
	Deframe(in Symbols)
	// Flush gives up any frame still held, because the stream has ended.
	Flush()
}

// Span locates soft values among all that a deframer has been given, counted from 0.
type Span struct {
	First, End int64 // End is just past the last
}

// FrameSink takes a deframer's output.
type FrameSink interface {
	// Frame hands over a frame, and Data with it. The receiver fills in its time, SNR and
	// carrier offset from at, then its packets. soft is nil, or one value per bit of Data.
	Frame(frame Frame, at Span, soft []float32)
	// Reject counts something that looked like a frame and was not delivered, under a
	// snake_case name such as "bad_crc". It is not counted if another detector does better.
	Reject(reason string, at Span)
	// Count adds n to a snake_case counter such as "fill_frames". Only detector 0 is heeded.
	Count(name string, n int)
	// Event reports an event, such as [EndOfTransmission]. Only detector 0 is heeded.
	Event(name string, at int64)
}

// Framer turns the frames of one burst after another into channel bits.
type Framer interface {
	// Frame appends one frame, after a preamble if it opens a burst. Its size is within
	// [Framing.Sizes].
	Frame(bits, frame []byte) ([]byte, error)
	// End appends the bits that close the burst.
	End(bits []byte) []byte
}
