package builtin

import (
	"groundlink/codecs"
	"groundlink/codecs/internal/bpsk"
	"groundlink/codecs/internal/morse"
	"groundlink/codecs/internal/segments"
)

func addCoherent(r *codecs.Registry) {
	r.AddModem("bpsk", bpsk.New)
	r.AddModem("cw", morse.NewModem)
	r.AddFraming("morse", morse.NewFraming)
	r.AddModem("gmsk-segments", segments.NewModem)
	r.AddFraming("interleaved-blocks", segments.NewFraming)
}
