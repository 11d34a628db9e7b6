// Package builtin holds the drivers that ship with groundlink.
package builtin

import "groundlink/drivers"

// Registry returns a new registry of the shipped drivers, to which more can be added.
func Registry() *drivers.Registry {
	registry := &drivers.Registry{}
	addHardware(registry)
	return registry
}
