package acceptance

import (
	"fmt"
	"os"
	"runtime"
	"sync"
	"testing"
	"time"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
	"groundlink/internal/testenv"
	"groundlink/server/servertest"
)

// footprint is what the process holds.
type footprint struct{ heapKB, goroutines, files int }

func measure() footprint {
	runtime.GC()
	var memory runtime.MemStats
	runtime.ReadMemStats(&memory)
	files, _ := os.ReadDir("/proc/self/fd") // only Linux has it
	return footprint{int(memory.HeapAlloc >> 10), runtime.NumGoroutine(), len(files)}
}

// It is not parallel, since it measures the whole process.
func TestEveryBeaconOfThreeDaysArrives(t *testing.T) {
	skipIfShort(t)
	const sensitivity = 3.3 // dB, for half the frames
	count := testenv.Size(30, 4320)
	s := servertest.Start(t, fmt.Sprintf(`
devices: {sky: {driver: sim, speed: 0, skip_silence: true, every: 60s, count: %d, esn0: %g}}
channels: {down: {link: eirsat-1/downlink, device: sky}}`, count, sensitivity+3))
	var last *pb.Frame
	var early footprint
	for frame, err := range s.Frames(t.Context(), &pb.StreamFramesRequest{AfterSequence: new(uint64(0))}) {
		must(t, err)
		if last != nil && frame.Time.AsTime().Sub(last.Time.AsTime()) > 90*time.Second || len(frame.Packets) == 0 || !frame.Packets[0].Check.GetPassed() {
			t.Fatalf("a beacon was lost or damaged after %d", last.GetSequence())
		}
		if last = frame; int(frame.Sequence) == count/3 {
			early = measure()
		} else if int(frame.Sequence) == count {
			late := measure()
			t.Logf("after %d beacons %+v, and after %d %+v", count/3, early, count, late)
			// The archive keeps its last 256 frames in memory, which a quick run has not reached.
			if late.heapKB > early.heapKB+8192 || late.goroutines > early.goroutines+4 || late.files > early.files+8 {
				t.Error("the server grows")
			}
			return
		}
	}
}

// subscribe counts a client's frames, after it has stalled for as long as stall is open.
func subscribe(t *testing.T, s *servertest.Station, count uint64, stall <-chan struct{}) {
	client, err := groundlink.Dial(s.Server.Address())
	if err != nil {
		t.Error(err)
		return
	}
	defer client.Close()
	next := uint64(1)
	for frame, err := range client.Frames(patient(t), &pb.StreamFramesRequest{AfterSequence: new(uint64(0))}) {
		if err != nil || frame.Sequence != next {
			t.Errorf("a client that wanted frame %d got %d, %v", next, frame.GetSequence(), err)
			return
		}
		if <-stall; next == count {
			return
		}
		next++
	}
}

func TestManySubscribersLoseNothingWhileSomeStall(t *testing.T) {
	t.Parallel()
	clients, count := testenv.Size(50, 500), testenv.Size(100, 3000)
	s := startFed(t, "")
	var lively, stalled sync.WaitGroup
	never, stall := make(chan struct{}), make(chan struct{})
	close(never)
	for i := range clients {
		if i%10 == 0 {
			stalled.Go(func() { subscribe(t, s.Station, uint64(count), stall) })
		} else {
			lively.Go(func() { subscribe(t, s.Station, uint64(count), never) })
		}
	}
	began := time.Now()
	for i := range count {
		time.Sleep(time.Until(began.Add(time.Duration(i) * 10 * time.Millisecond)))
		s.tnc.Hear([]byte(numbered(uint64(i))))
	}
	fed := time.Now()
	lively.Wait()
	t.Logf("%d clients had all %d frames %v after the last was heard", clients*9/10, count, time.Since(fed))
	close(stall)
	stalled.Wait()
}

func TestSBandAtItsFullRateReachesFiveClients(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	size := testenv.Size(100_000, 4_000_000)
	s := servertest.Start(t, fmt.Sprintf(`
devices: {sky: {driver: sim, count: 1, esn0: 18}}
channels: {down: {link: estcube-2/sband, device: sky, link_settings: {simulate.picture: %d, simulate.flush_after: 0s}}}`, size))
	var clients sync.WaitGroup
	for range 5 {
		clients.Go(func() {
			got := 0
			for frame, err := range s.Frames(patient(t), &pb.StreamFramesRequest{AfterSequence: new(uint64(0))}) {
				for _, packet := range frame.GetPackets() {
					got += len(packet.Data)
				}
				if err != nil || frame.Lookup("lost_frames").GetInteger() > 0 {
					t.Errorf("after %d bytes of %d came %v, %v", got, size, frame.GetValues(), err)
				} else if got < size {
					continue
				}
				return
			}
		})
	}
	clients.Wait()
}
