package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
	"groundlink/drivers/wiresim"
	"groundlink/internal/testenv"
)

func TestKillsAtRandomMomentsLoseNoFrameAndRepeatNoCommand(t *testing.T) {
	if testing.Short() {
		t.Skip("starts many servers")
	}
	t.Parallel()
	tnc, rig := wiresim.NewKISS(t, wiresim.TCP), wiresim.NewRigctld(t)
	file := writeStationFile(t, mayTransmit+fmt.Sprintf(`
devices:
  sky: {driver: sim, speed: 10, every: 10ms}
  tnc: {driver: kiss, ack_mode: true, %s}
  rig: {driver: rigctld, timeout: 1m, %s}
channels:
  down: {link: ax25/9600, device: sky, frequency: 437M}
  up:   {link: eirsat-1/uplink, device: tnc, transceiver: rig, ptt: rig, ptt_lead: 10ms, ptt_tail: 10ms}`, tnc.Settings(), rig.Settings()))
	serving := startProcess(t, "serve", "--config", file)
	var target atomic.Value
	target.Store(serving.address())
	address := steadyAddress(t, &target)
	reader := startProcess(t, "frames", "--server", address, "--after", "0", "--format", "json")
	reader.await("a frame comes", func() bool { return reader.out.String() != "" })

	ctx, stop := context.WithCancel(t.Context())
	finals := map[string]*pb.Telecommand{}
	var commanding sync.WaitGroup
	defer commanding.Wait()
	defer stop()
	commanding.Go(func() {
		// Each command is asked for again, through a new connection, until it is final.
		for n := 0; ctx.Err() == nil; time.Sleep(time.Millisecond) {
			id := fmt.Sprintf("<%d>", n)
			client, _ := groundlink.Dial(address) // the address is well formed
			if final, err := client.Send(ctx, &pb.SendTelecommandRequest{Id: id, Channel: "up", Payload: []byte(id)}, nil); err == nil {
				finals[id], n = final, n+1
			}
			client.Close()
		}
	})

	kills, leftKeyed, rng := testenv.Size(4, 200), 0, rand.New(rand.NewPCG(1, 1))
	for range kills {
		time.Sleep(time.Duration(rng.Int64N(int64(700 * time.Millisecond))))
		target.Store("")
		serving.end(os.Kill)
		if rig.Keyed() {
			leftKeyed++
		}
		serving = startProcess(t, "serve", "--config", file)
		serving.await("the radio is ready", func() bool { return strings.Contains(serving.log.String(), `"device is ready" device=rig`) })
		serving.await("the radio is unkeyed", func() bool { return !rig.Keyed() })
		target.Store(serving.address())
	}
	stop()
	commanding.Wait()
	reader.end(os.Interrupt)

	frames := streamedFrames(t, reader.out.String())
	archived, _ := succeed(t, "frames --server %s --after 0 --format json --count %d", serving.address(), len(frames))
	if archived != reader.out.String() {
		t.Error("the archive does not hold what the client was shown")
	}
	sent, unknown := map[string]int{}, 0
	for _, frame := range tnc.Sent() {
		id := string(frame[strings.LastIndex(string(frame), "<"):])
		if sent[id]++; sent[id] > 1 {
			t.Errorf("command %s went out twice", id)
		}
	}
	for id, final := range finals {
		if final.State == pb.TelecommandState_TELECOMMAND_STATE_UNKNOWN {
			unknown++
		} else if uint32(sent[id]) != final.Sends {
			t.Errorf("command %s went out %d times, and ended as %v", id, sent[id], final)
		}
	}
	t.Logf("%d kills, %d with the radio keyed; %d frames; %d commands, %d of them unknown", kills, leftKeyed, len(frames), len(finals), unknown)
}
