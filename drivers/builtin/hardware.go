package builtin

import "groundlink/drivers"

func addHardware(r *drivers.Registry) {
}
