package acceptance

import (
	"log/slog"
	"slices"
	"testing"
	"time"

	"groundlink/server"
	"groundlink/server/servertest"
)

// BenchmarkDelay measures from a frame's last sample to a gRPC client, with the simulator in real
// time. That includes the wait for its block of 20 ms to fill, and the archive's sync.
func BenchmarkDelay(b *testing.B) {
	for _, c := range []struct{ name, link, settings string }{
		{"ax25", "ax25/9600, frequency: 436M", ""},
		{"chess", "chess/beacon, frequency: 436M", ""},
		{"chess-command", "chess/command, frequency: 436M", ""},
		{"estcube-2", "estcube-2/uhf", ""},
		{"selfiesat", "selfiesat/beacon", ""},
		{"kufasat", "kufasat/packet", "simulate.after_uplink: false"},
		{"eirsat-1", "eirsat-1/downlink", "simulate.burst: 40"},
		{"eirsat-1-conv", "eirsat-1/downlink", "simulate.burst: 40, framing.convolutional: on"},
	} {
		b.Run(c.name, func(b *testing.B) {
			s := servertest.StartWith(b, `
devices: {sky: {driver: sim, every: 130ms, esn0: 15}}
channels: {down: {device: sky, link: `+c.link+`, link_settings: {`+c.settings+`}}}`, server.Options{Log: slog.New(slog.DiscardHandler)})
			var delays []time.Duration
			for frame, err := range s.Frames(b.Context(), nil) {
				must(b, err)
				if delays = append(delays, time.Since(frame.Time.AsTime().Add(frame.Duration.AsDuration()))); !b.Loop() {
					break
				}
			}
			slices.Sort(delays)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(delays[len(delays)/2].Seconds()*1e3, "ms-median")
			b.ReportMetric(delays[(len(delays)*99+99)/100-1].Seconds()*1e3, "ms-p99")
		})
	}
}
