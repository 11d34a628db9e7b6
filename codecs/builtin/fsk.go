package builtin

import (
	"groundlink/codecs"
	"groundlink/codecs/internal/fsk"
)

func addFSK(r *codecs.Registry) {
	r.AddModem("fsk", fsk.New)
}
