package serialline_test

import (
	"testing"

	pb "groundlink/api/groundlink/v1"
	"groundlink/drivers"
	"groundlink/drivers/drivertest"
	"groundlink/drivers/internal/peer"
	"groundlink/drivers/serialline"
	"groundlink/server"
	"groundlink/server/servertest"
)

// No pseudo-terminal has RTS or DTR, so this test lives beside the simulated adapter.
func TestStationTakesTheLineBackUnkeyedAfterUnplugging(t *testing.T) {
	adapter, driver := serialline.NewAdapter()
	registry := &drivers.Registry{}
	registry.Add("serial-line", driver)
	s := servertest.StartWith(t, `
station: {callsign: N0CALL}
transmit: {allow: [{from: 145.8 MHz, to: 146 MHz}]}
devices:
  line: {driver: serial-line, `+adapter.Settings()+`}
  sdr:  {driver: sim, beacons: false, speed: 0}
channels: {up: {link: eirsat-1/uplink, device: sdr, ptt: line}}`, server.Options{Drivers: registry})
	await := func(state pb.DeviceState) {
		drivertest.Eventually(t, "the line is "+state.String(), func() bool {
			status, err := s.Station.GetStatus(t.Context(), &pb.GetStatusRequest{})
			peer.Must(t, err)
			return status.Devices[0].State == state
		})
	}
	await(pb.DeviceState_DEVICE_STATE_READY)
	adapter.Unplug()
	await(pb.DeviceState_DEVICE_STATE_DISCONNECTED)
	adapter.Stick()
	adapter.Replug()
	if await(pb.DeviceState_DEVICE_STATE_READY); adapter.Keyed() {
		t.Error("it is back in service, and keyed")
	}
	_, err := s.Send(peer.Patience(t), &pb.SendTelecommandRequest{Channel: "up", Payload: []byte("x")}, nil)
	peer.Must(t, err)
	drivertest.Eventually(t, "one command has keyed it once", func() bool { return adapter.Keyings() == 1 && !adapter.Keyed() })
}
