// Package builtin holds the drivers that ship with groundlink.
package builtin

import (
	"groundlink/drivers"
	"groundlink/drivers/easycomm"
	"groundlink/drivers/file"
	"groundlink/drivers/gs232"
	"groundlink/drivers/icom"
	"groundlink/drivers/kiss"
	"groundlink/drivers/pipe"
	"groundlink/drivers/pluto"
	"groundlink/drivers/rigctld"
	"groundlink/drivers/rotctld"
	"groundlink/drivers/rtltcp"
	"groundlink/drivers/serialline"
	"groundlink/drivers/serialtext"
	"groundlink/drivers/sim"
	"groundlink/drivers/soapy"
	"groundlink/drivers/spid"
	"groundlink/drivers/tcp"
	"groundlink/drivers/udp"
)

// Registry returns a new registry of the shipped drivers, to which more can be added.
func Registry() *drivers.Registry {
	registry := &drivers.Registry{}
	registry.Add("easycomm", easycomm.Driver)
	registry.Add("file", file.Driver)
	registry.Add("gs232", gs232.Driver)
	registry.Add("icom", icom.Driver)
	registry.Add("kiss", kiss.Driver)
	registry.Add("pipe", pipe.Driver)
	registry.Add("pluto", pluto.Driver)
	registry.Add("rigctld", rigctld.Driver)
	registry.Add("rotctld", rotctld.Driver)
	registry.Add("rtl_tcp", rtltcp.Driver)
	registry.Add("serial-line", serialline.Driver)
	registry.Add("serial-text", serialtext.Driver)
	registry.Add("sim", sim.Driver)
	registry.Add("soapy", soapy.Driver)
	registry.Add("spid", spid.Driver)
	registry.Add("tcp", tcp.Driver)
	registry.Add("udp", udp.Driver)
	return registry
}
