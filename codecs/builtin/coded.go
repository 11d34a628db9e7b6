package builtin

import (
	"groundlink/codecs"
	"groundlink/codecs/internal/ax100"
	"groundlink/codecs/internal/ccsds"
	"groundlink/codecs/internal/cobs"
	"groundlink/codecs/internal/hispico"
	"groundlink/codecs/internal/icp"
	"groundlink/codecs/internal/stream"
)

func addCoded(r *codecs.Registry) {
	r.AddModem("hispico", hispico.NewModem)
	r.AddFraming("hispico", hispico.NewFraming)
	r.AddFraming("ccsds", ccsds.New)
	r.AddFraming("ax100", ax100.New)
	r.AddLayer("stream", stream.New)
	r.AddLayer("cobs", cobs.New)
	r.AddLayer("icp", icp.New)
}
