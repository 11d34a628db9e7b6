package builtin

import "groundlink/codecs"

func addCoded(r *codecs.Registry) {
}
