// Package builtin holds the drivers that ship with groundlink.
package builtin

import (
	"groundlink/drivers"
	"groundlink/drivers/file"
	"groundlink/drivers/sim"
)

// Registry returns a new registry of the shipped drivers, to which more can be added.
func Registry() *drivers.Registry {
	registry := &drivers.Registry{}
	registry.Add("file", file.Driver)
	registry.Add("sim", sim.Driver)
	addHardware(registry)
	return registry
}
