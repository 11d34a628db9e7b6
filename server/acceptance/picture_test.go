package acceptance

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	pb "groundlink/api/groundlink/v1"
	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/drivers/sim"
	"groundlink/internal/traffic"
	"groundlink/server"
	"groundlink/server/servertest"
)

const pictureSize, packetSize = 76_800, 240

// fading is the simulator as an SDR that hears nothing for a stretch of its samples.
type fading struct {
	drivers.SampleSource
	from, to uint64
}

func (f fading) ReadSamples(ctx context.Context, block *drivers.Block) error {
	err := f.SampleSource.ReadSamples(ctx, block)
	end := block.Index + uint64(block.Len())
	clear(block.IQ[min(max(f.from, block.Index), end)-block.Index : min(max(f.to, block.Index), end)-block.Index])
	return err
}

// receivePicture has the spacecraft send one picture, and returns the packets that came over gRPC,
// the saved file and its list of holes. The 10 s that the spacecraft waits to flush are cut short.
func receivePicture(t *testing.T, link string, fade fading) (packets []*pb.Packet, saved []byte, holes []string) {
	registry := &drivers.Registry{}
	registry.Add("fading", func(settings codecs.Settings, env drivers.Env) (drivers.Plan, error) {
		plan, err := sim.Driver(settings, env)
		return drivers.Plan{Roles: drivers.RoleSampleSource, Open: func(ctx context.Context) (drivers.Device, error) {
			device, err := plan.Open(ctx)
			fade.SampleSource, _ = device.(drivers.SampleSource)
			return fade, err
		}}, err
	})
	s := servertest.StartWith(t, `
devices: {sky: {driver: fading, speed: 0, count: 1, rate: 3e6, esn0: 18, doppler: 55 kHz, drift: 700}}
channels: {sband: {link: `+link+`, device: sky, save_to: pictures, link_settings: {simulate.flush_after: 50ms}}}`, server.Options{Drivers: registry})
	var files []string
	eventually(t, "the picture is saved", func() bool {
		files, _ = filepath.Glob(filepath.Join(s.Dir, "pictures", "*.bin"))
		return len(files) > 0
	})
	for _, frame := range take(t, s, 0, int(statusOf(t, s).Channels[0].Frames), nil) {
		packets = append(packets, frame.Packets...)
	}
	must(t, s.Server.Close())
	saved, err := os.ReadFile(files[0])
	must(t, err)
	list, _ := os.ReadFile(files[0] + ".holes")
	return packets, saved, strings.Fields(string(list))
}

func TestAPictureCrossesTheSBandLink(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	picture := traffic.Picture(pictureSize, 0)
	for _, link := range []string{"estcube-2/sband", "estcube-2/sband-rs", "estcube-2/sband-conv"} {
		t.Run(link, func(t *testing.T) {
			packets, saved, holes := receivePicture(t, link, fading{})
			var streamed []byte
			for _, packet := range packets {
				streamed = append(streamed, packet.Data...)
			}
			if !bytes.Equal(streamed, picture) || !bytes.Equal(saved, picture) || len(holes) > 0 {
				t.Errorf("%d bytes were streamed and %d saved, with holes at %v, and they are not the picture", len(streamed), len(saved), holes)
			}
		})
		t.Run(link+" with a fade", func(t *testing.T) {
			const midPicture, fiveFrames = 1_800_000, 28_000 // samples
			packets, saved, holes := receivePicture(t, link, fading{from: midPicture, to: midPicture + fiveFrames})
			lost := len(picture) - len(saved)
			after := slices.IndexFunc(packets, func(packet *pb.Packet) bool { return packet.AfterLoss })
			if hole := after * packetSize; after < 0 || !slices.Equal(holes, []string{fmt.Sprint(hole)}) || lost <= 0 || lost > 12*packetSize {
				t.Fatalf("%d bytes are lost, with holes at %v, and packet %d is marked", lost, holes, after)
			} else if !bytes.Equal(saved, slices.Concat(picture[:hole], picture[hole+lost:])) {
				t.Error("what lies around the hole is not the picture")
			}
		})
	}
}
