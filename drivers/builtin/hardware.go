package builtin

import (
	"groundlink/drivers"
	"groundlink/drivers/easycomm"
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
	"groundlink/drivers/soapy"
	"groundlink/drivers/spid"
	"groundlink/drivers/tcp"
	"groundlink/drivers/udp"
)

func addHardware(r *drivers.Registry) {
	r.Add("easycomm", easycomm.Driver)
	r.Add("gs232", gs232.Driver)
	r.Add("icom", icom.Driver)
	r.Add("kiss", kiss.Driver)
	r.Add("pipe", pipe.Driver)
	r.Add("pluto", pluto.Driver)
	r.Add("rigctld", rigctld.Driver)
	r.Add("rotctld", rotctld.Driver)
	r.Add("rtl_tcp", rtltcp.Driver)
	r.Add("serial-line", serialline.Driver)
	r.Add("serial-text", serialtext.Driver)
	r.Add("soapy", soapy.Driver)
	r.Add("spid", spid.Driver)
	r.Add("tcp", tcp.Driver)
	r.Add("udp", udp.Driver)
}
