package builtin

import "groundlink/codecs"

func addPacketRadio(r *codecs.Registry) {
}
