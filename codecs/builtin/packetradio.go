package builtin

import (
	"groundlink/codecs"
	"groundlink/codecs/internal/afsk"
	"groundlink/codecs/internal/ax25"
	"groundlink/codecs/internal/csp"
	"groundlink/codecs/internal/hdlc"
	"groundlink/codecs/internal/kisstransport"
	"groundlink/codecs/internal/pus"
	"groundlink/codecs/internal/radiohead"
	"groundlink/codecs/internal/sensortext"
	"groundlink/codecs/internal/spacepacket"
	"groundlink/codecs/internal/syncword"
	"groundlink/codecs/internal/telemetry"
)

func addPacketRadio(r *codecs.Registry) {
	r.AddModem("afsk", afsk.New)

	r.AddFraming("hdlc", hdlc.New)
	r.AddFraming("sync-word", syncword.New)

	r.AddLayer("ax25", ax25.New)
	r.AddLayer("csp", csp.New)
	r.AddLayer("kiss", kisstransport.New)
	r.AddLayer("pus", pus.New)
	r.AddLayer("radiohead", radiohead.New)
	r.AddLayer("sensor-text", sensortext.New)
	r.AddLayer("space-packet", spacepacket.NewPacket)
	r.AddLayer("telemetry", telemetry.New)
	r.AddLayer("transfer-frame", spacepacket.NewTransferFrame)
}
