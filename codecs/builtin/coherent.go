package builtin

import (
	"groundlink/codecs"
	"groundlink/codecs/internal/morse"
)

func addCoherent(r *codecs.Registry) {
	r.AddModem("cw", morse.NewModem)
	r.AddFraming("morse", morse.NewFraming)
}
