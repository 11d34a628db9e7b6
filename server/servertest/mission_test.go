package servertest_test

import (
	"testing"

	pb "groundlink/api/groundlink/v1"
	"groundlink/server/servertest"
)

func TestPing(t *testing.T) {
	station := servertest.Start(t, `
devices: {sky: {driver: sim, speed: 0, beacons: false}}
channels: {radio: {link: chess/command, device: sky, frequency: 436.5 MHz}}
transmit: {allow: [{from: 435 MHz, to: 438 MHz}]}`)

	_, err := station.Send(t.Context(), &pb.SendTelecommandRequest{Channel: "radio", Payload: []byte("ping")}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for frame, err := range station.Frames(t.Context(), &pb.StreamFramesRequest{AfterSequence: new(uint64(0))}) {
		if string(frame.GetData()) != "ping" || len(station.Commands()) != 1 {
			t.Errorf("the spacecraft answered %v, %v", frame, err)
		}
		break
	}
}
