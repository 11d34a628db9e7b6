package builtin

import (
	"groundlink/codecs"
	"groundlink/codecs/internal/afsk"
	"groundlink/codecs/internal/ax100"
	"groundlink/codecs/internal/ax25"
	"groundlink/codecs/internal/bpsk"
	"groundlink/codecs/internal/ccsds"
	"groundlink/codecs/internal/cobs"
	"groundlink/codecs/internal/csp"
	"groundlink/codecs/internal/fsk"
	"groundlink/codecs/internal/hdlc"
	"groundlink/codecs/internal/hispico"
	"groundlink/codecs/internal/icp"
	"groundlink/codecs/internal/kisstransport"
	"groundlink/codecs/internal/morse"
	"groundlink/codecs/internal/ook"
	"groundlink/codecs/internal/pus"
	"groundlink/codecs/internal/radiohead"
	"groundlink/codecs/internal/segments"
	"groundlink/codecs/internal/sensortext"
	"groundlink/codecs/internal/spacepacket"
	"groundlink/codecs/internal/stream"
	"groundlink/codecs/internal/syncword"
	"groundlink/codecs/internal/telemetry"
)

func stages() *codecs.Registry {
	r := &codecs.Registry{}
	r.AddModem("afsk", afsk.New)
	r.AddModem("bpsk", bpsk.New)
	r.AddModem("cw", morse.NewModem)
	r.AddModem("fsk", fsk.New)
	r.AddModem("gmsk-segments", segments.NewModem)
	r.AddModem("hispico", hispico.NewModem)
	r.AddModem("ook", ook.New)

	r.AddFraming("ax100", ax100.New)
	r.AddFraming("ccsds", ccsds.New)
	r.AddFraming("hdlc", hdlc.New)
	r.AddFraming("hispico", hispico.NewFraming)
	r.AddFraming("interleaved-blocks", segments.NewFraming)
	r.AddFraming("morse", morse.NewFraming)
	r.AddFraming("sync-word", syncword.New)

	r.AddLayer("ax25", ax25.New)
	r.AddLayer("cobs", cobs.New)
	r.AddLayer("csp", csp.New)
	r.AddLayer("icp", icp.New)
	r.AddLayer("kiss", kisstransport.New)
	r.AddLayer("pus", pus.New)
	r.AddLayer("radiohead", radiohead.New)
	r.AddLayer("sensor-text", sensortext.New)
	r.AddLayer("space-packet", spacepacket.NewPacket)
	r.AddLayer("stream", stream.New)
	r.AddLayer("telemetry", telemetry.New)
	r.AddLayer("transfer-frame", spacepacket.NewTransferFrame)
	return r
}
