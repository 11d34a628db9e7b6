package acceptance

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
	"groundlink/drivers/wiresim"
	"groundlink/server/servertest"
)

// fedStation hears whatever its test gives its TNC.
type fedStation struct {
	*servertest.Station
	t     *testing.T
	tnc   *wiresim.KISS
	heard uint64
}

func startFed(t *testing.T, more string) *fedStation {
	tnc := wiresim.NewKISS(t, wiresim.TCP)
	s := servertest.Start(t, more+"\ndevices: {tnc: {driver: kiss, "+tnc.Settings()+"}}\nchannels: {down: {link: ax25/9600, device: tnc}}")
	return &fedStation{Station: s, t: t, tnc: tnc}
}

func numbered(n uint64) string { return fmt.Sprintf("%-1000d", n) }

// hear returns once count more frames are in the archive. Each holds its own number.
func (s *fedStation) hear(count int) {
	for range count {
		s.heard++
		s.tnc.Hear([]byte(numbered(s.heard)))
	}
	eventually(s.t, "the frames are stored", func() bool { return statusOf(s.t, s.Station).Archive.LastSequence == s.heard })
}

func wantFrame(t *testing.T, frame *pb.Frame, n uint64) {
	t.Helper()
	if frame.GetSequence() != n || string(frame.Data) != numbered(n) {
		t.Fatalf("got frame %d with %.8q, want %d", frame.GetSequence(), frame.GetData(), n)
	}
}

func TestAClientThatStopsReadingLosesNothingAndHoldsUpNobody(t *testing.T) {
	t.Parallel()
	const count, window = 600, 1 << 16 // twenty times what the network holds
	s := startFed(t, "")
	slow, err := groundlink.Dial(s.Server.Address(), grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(window))
	must(t, err)
	defer slow.Close()
	stream, err := slow.Radio.StreamFrames(patient(t), &pb.StreamFramesRequest{})
	must(t, errorOf(first(stream, err)))
	s.hear(count)
	wantFrame(t, take(t, s.Station, count-1, 1, nil)[0], count)
	for n := uint64(1); n <= count+1; n++ {
		if n == count/2 {
			s.hear(1)
		}
		item, err := stream.Recv()
		must(t, err)
		wantFrame(t, item.GetFrame(), n)
	}
}

func TestAStreamSaysWhereItStartsAndResumesAfterARestart(t *testing.T) {
	t.Parallel()
	s := startFed(t, "")
	s.hear(2)
	stream, err := s.Radio.StreamFrames(patient(t), &pb.StreamFramesRequest{})
	item, err := first(stream, err)
	must(t, err)
	start := item.GetStart()
	if start.AfterSequence != 2 || start.ArchiveId == "" {
		t.Fatalf("the stream opens with %v", item)
	}
	s.hear(1)
	item, err = stream.Recv()
	must(t, err)
	wantFrame(t, item.GetFrame(), 3)
	must(t, s.Server.Close())
	wantCode(t, "a stream of a server that stops", errorOf(stream.Recv()), codes.Unavailable, "")

	s.tnc.Unplug() // so that the old connection takes no frame with it
	s.tnc.Replug()
	s.Restart()
	s.hear(2)
	next := uint64(4)
	for frame, err := range s.Frames(patient(t), &pb.StreamFramesRequest{AfterSequence: new(uint64(3)), ArchiveId: start.ArchiveId}) {
		must(t, err)
		if wantFrame(t, frame, next); next == 5 {
			break
		}
		next++
	}
}

func TestFramesThatRetentionRemovedAreReportedAsAGap(t *testing.T) {
	t.Parallel()
	s := startFed(t, "archive: {max_size: 100 kB}")
	s.hear(150)
	eventually(t, "the archive is pruned", func() bool { return statusOf(t, s.Station).Archive.FirstSequence > 100 })
	next, gaps := uint64(1), 0
	for frame, err := range s.Frames(patient(t), &pb.StreamFramesRequest{AfterSequence: new(uint64(0))}) {
		if gap, isGap := errors.AsType[*groundlink.GapError](err); isGap && gap.First == next {
			next, gaps = gap.Last+1, gaps+1
			continue
		}
		must(t, err)
		if wantFrame(t, frame, next); next == 150 {
			break
		}
		next++
	}
	if gaps == 0 {
		t.Error("no gap was reported")
	}
}

func TestPaging(t *testing.T) {
	t.Parallel()
	s := startFed(t, "")
	s.hear(105)
	for _, c := range []struct {
		request *pb.ListFramesRequest
		pages   string
	}{
		{&pb.ListFramesRequest{}, "1-100 101-105"},
		{&pb.ListFramesRequest{PageSize: 35}, "1-35 36-70 71-105"},
		{&pb.ListFramesRequest{PageSize: 52, NewestFirst: true}, "105-54 53-2 1-1"},
		{&pb.ListFramesRequest{PageSize: 1 << 31}, "1-105"},
	} {
		var pages []string
		for more := true; more; more = c.request.PageToken != "" {
			page, err := s.Radio.ListFrames(patient(t), c.request)
			must(t, err)
			pages = append(pages, fmt.Sprintf("%d-%d", page.Frames[0].Sequence, page.Frames[len(page.Frames)-1].Sequence))
			c.request.PageToken = page.NextPageToken
		}
		if got := strings.Join(pages, " "); got != c.pages {
			t.Errorf("%v gave the pages %s, want %s", c.request, got, c.pages)
		}
	}
}

func TestFilters(t *testing.T) {
	t.Parallel()
	s := servertest.Start(t, `
devices:
  one: {driver: sim, speed: 0, count: 2, every: 1s, start: 2026-01-01T00:00:00Z}
  two: {driver: sim, speed: 0, count: 2, every: 1s, start: 2026-06-01T00:00:00Z}
channels:
  selfie: {link: selfiesat/beacon, device: one}
  chess: {link: chess/beacon, device: two, frequency: 436.5M}`)
	all := take(t, s, 0, 4, nil)
	const march = 1772323200
	for _, c := range []struct {
		filter  *pb.FrameFilter
		channel string
	}{
		{&pb.FrameFilter{Channels: []string{"chess"}}, "chess"},
		{&pb.FrameFilter{Links: []string{"selfiesat"}}, "selfie"},
		{&pb.FrameFilter{Links: []string{"chess/beacon", "ax25/1200"}}, "chess"},
		{&pb.FrameFilter{FromTime: &timestamppb.Timestamp{Seconds: march}}, "chess"},
		{&pb.FrameFilter{ToTime: &timestamppb.Timestamp{Seconds: march}}, "selfie"},
	} {
		want := slices.DeleteFunc(slices.Clone(all), func(frame *pb.Frame) bool { return frame.Channel != c.channel })
		listed, err := s.Radio.ListFrames(patient(t), &pb.ListFramesRequest{Filter: c.filter})
		must(t, err)
		for _, got := range [][]*pb.Frame{listed.Frames, take(t, s, 0, 2, c.filter)} {
			if !slices.EqualFunc(got, want, func(a, b *pb.Frame) bool { return a.Sequence == b.Sequence }) {
				t.Errorf("%v picks %v", c.filter, got)
			}
		}
	}
}
