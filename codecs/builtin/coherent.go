package builtin

import "groundlink/codecs"

func addCoherent(r *codecs.Registry) {
}
