package builtin

import (
	"groundlink/drivers"
	"groundlink/drivers/kiss"
	"groundlink/drivers/pluto"
	"groundlink/drivers/rigctld"
	"groundlink/drivers/rotctld"
	"groundlink/drivers/rtltcp"
)

func addHardware(r *drivers.Registry) {
	r.Add("kiss", kiss.Driver)
	r.Add("pluto", pluto.Driver)
	r.Add("rigctld", rigctld.Driver)
	r.Add("rotctld", rotctld.Driver)
	r.Add("rtl_tcp", rtltcp.Driver)
}
