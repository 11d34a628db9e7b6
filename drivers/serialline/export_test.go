package serialline

import "groundlink/drivers"

// NewAdapter lends the simulated adapter, and a driver that opens it, to the test of a whole station.
func NewAdapter() (*adapter, drivers.Driver) {
	a := &adapter{}
	return a, a.driver
}

// Stick turns the line on behind the driver's back.
func (a *adapter) Stick() { a.locked(func() { a.dtr = true }) }
