//go:build (!amd64 && !arm64) || purego

package dsp

const accelerated = false

func dot(x, taps []float32) float32                       { return dotGo(x, taps) }
func correlate(dst, x, taps []float32, spacing int)       { correlateGo(dst, x, taps, spacing) }
func polyphase(dst, x []float32, p *phases, phase uint64) { polyphaseGo(dst, x, p, phase) }
func radix4(dst, x, twiddles []complex64, run int)        { radix4Go(dst, x, twiddles, run) }
