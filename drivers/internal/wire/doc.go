// Package wire is how drivers reach their devices: serial ports and TCP connections, reads that a
// context can interrupt, and requests and replies under a deadline.
//
// No error from this package wraps io.EOF, which a station takes for the end of a recording.
package wire
