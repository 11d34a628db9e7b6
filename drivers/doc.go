// Package drivers defines the roles that a station's hardware can fill, and the registry that
// makes devices from a station file.
//
// A [Device] is anything that can be closed; its roles are the other interfaces that it
// implements. Limits are data and extras are optional interfaces, so that a station never needs
// to know a model's name.
//
// Every call that does I/O takes a context, returns promptly when that ends, and bounds its own
// wait for a reply. One goroutine may read samples or frames while others call the remaining
// methods, and Close may interrupt any of them.
//
// A driver does not reconnect. An error that wraps [ErrRefused] leaves the device usable; after
// any other, except io.EOF from a finite source, the station closes the device, opens it again
// and restores its settings. Opening a device never transmits.
package drivers
