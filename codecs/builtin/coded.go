package builtin

import (
	"groundlink/codecs"
	"groundlink/codecs/internal/ccsds"
)

func addCoded(r *codecs.Registry) {
	r.AddFraming("ccsds", ccsds.New)
}
