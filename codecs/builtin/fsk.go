package builtin

import (
	"groundlink/codecs"
	"groundlink/codecs/internal/fsk"
	"groundlink/codecs/internal/ook"
)

func addFSK(r *codecs.Registry) {
	r.AddModem("fsk", fsk.New)
	r.AddModem("ook", ook.New)
}
