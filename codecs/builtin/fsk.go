package builtin

import "groundlink/codecs"

func addFSK(r *codecs.Registry) {
}
