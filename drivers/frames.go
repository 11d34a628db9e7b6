package drivers

import "context"

// FrameSource is a device, such as a TNC, that delivers frames which it has decoded itself.
type FrameSource interface {
	Device
	// ReadFrame waits for the next frame, whose bytes are the caller's to keep.
	ReadFrame(ctx context.Context) (Received, error)
}

// Received is a frame from a [FrameSource].
type Received struct {
	Data []byte
	// Check names the check that the device vouches for, such as "crc-16"; empty if none.
	Check string
	// PayloadOnly tells that the device has stripped the link's headers.
	PayloadOnly bool
}

// FrameSink is a device, such as a TNC, that frames and modulates what it is given.
type FrameSink interface {
	Device
	// WriteFrame hands over one frame, without flags or checksum, and never does so twice. It
	// returns once the device has it. A refusal means that nothing was handed over.
	//
	// If the device reports when frames have left, sent is closed then, provided that someone is
	// calling ReadFrame. Otherwise sent is nil.
	WriteFrame(ctx context.Context, frame []byte) (sent <-chan struct{}, err error)
}
