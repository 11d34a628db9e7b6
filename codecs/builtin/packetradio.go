package builtin

import (
	"groundlink/codecs"
	"groundlink/codecs/internal/ax25"
	"groundlink/codecs/internal/hdlc"
)

func addPacketRadio(r *codecs.Registry) {
	r.AddFraming("hdlc", hdlc.New)
	r.AddLayer("ax25", ax25.New)
}
