// Package dsp holds the signal-processing parts that stages share.
//
// Frequencies are in cycles per sample unless a name says otherwise. A part appends to the
// caller's buffer, keeps the state of one stream, and belongs to one goroutine.
package dsp
