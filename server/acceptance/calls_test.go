package acceptance

import (
	"errors"
	"io"
	"math"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	health "google.golang.org/grpc/health/grpc_health_v1"
	reflection "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "groundlink/api/groundlink/v1"
	"groundlink/drivers/wiresim"
	"groundlink/server/servertest"
)

// startMixed starts a station with a simulated SDR and TNC, and an SDR that is unplugged.
func startMixed(t *testing.T) *servertest.Station {
	absent := wiresim.NewRTLTCP(t)
	absent.Unplug()
	s := servertest.Start(t, licensed+`
devices:
  sky: {driver: sim, beacons: false, speed: 0}
  tnc: {driver: sim, beacons: false, speed: 0, as: tnc}
  rig: {driver: sim, speed: 0}
  absent: {driver: rtl_tcp, `+absent.Settings()+`}
channels:
  down: {link: chess/beacon, device: sky, frequency: 436.5M}
  both: {link: chess/command, device: sky, frequency: 436.5M}
  bare: {link: eirsat-1/uplink, device: tnc}
  rigged: {link: eirsat-1/uplink, device: tnc, transceiver: rig}
  deaf: {link: eirsat-1/downlink, device: absent}`)
	awaitReady(t, s, "sky", "tnc", "rig")
	return s
}

func TestEachCallGivesTheCodesThatItPromises(t *testing.T) {
	t.Parallel()
	s, ctx := startMixed(t), patient(t)
	stream := func(r *pb.StreamFramesRequest) error { return errorOf(first(s.Radio.StreamFrames(ctx, r))) }
	list := func(r *pb.ListFramesRequest) error { return errorOf(s.Radio.ListFrames(ctx, r)) }
	tune := func(channel string, f float64) error { return errorOf(s.Tune(ctx, channel, f)) }
	update := func(r *pb.UpdateChannelRequest) error { return errorOf(s.Radio.UpdateChannel(ctx, r)) }
	submit := func(r *pb.SendTelecommandRequest) error { return errorOf(first(s.Radio.SendTelecommand(ctx, r))) }
	samples := func(r *pb.StreamSamplesRequest) error { return errorOf(first(s.Radio.StreamSamples(ctx, r))) }
	point := func(device string, azimuth float64) error {
		return errorOf(s.Tracking.Point(ctx, &pb.PointRequest{Device: device, Direction: &pb.Direction{AzimuthDeg: azimuth}}))
	}
	x, later := []byte("x"), timestamppb.New(time.Now().Add(time.Hour))
	must(t, submit(&pb.SendTelecommandRequest{Id: "taken", Channel: "both", Payload: x, StartTime: later}))

	for code, errs := range map[codes.Code]map[string]error{
		codes.NotFound: {
			`"dwon": did you mean "down"`: stream(&pb.StreamFramesRequest{Filter: &pb.FrameFilter{Channels: []string{"dwon"}}}),
			`unknown link "ches"`:         list(&pb.ListFramesRequest{Filter: &pb.FrameFilter{Links: []string{"ches"}}}),
			`channel "a"`:                 tune("a", 437e6),
			`channel "b"`:                 update(&pb.UpdateChannelRequest{Channel: "b"}),
			`channel "c"`:                 submit(&pb.SendTelecommandRequest{Id: "a", Channel: "c", Payload: x}),
			`device "d"`:                  samples(&pb.StreamSamplesRequest{Device: "d"}),
			`device "e"`:                  point("e", 0),
			`the id "f"`:                  errorOf(s.Radio.CancelTelecommand(ctx, &pb.CancelTelecommandRequest{Id: "f"})),
		},
		codes.InvalidArgument: {
			"from_time":             stream(&pb.StreamFramesRequest{Filter: &pb.FrameFilter{FromTime: &timestamppb.Timestamp{Seconds: -1}}}),
			`page_token "a"`:        list(&pb.ListFramesRequest{PageToken: "a"}),
			`page_token "b"`:        errorOf(s.Radio.ListTelecommands(ctx, &pb.ListTelecommandsRequest{PageToken: "b"})),
			"frequency_hz is NaN":   tune("down", math.NaN()),
			"power_percent is 101":  update(&pb.UpdateChannelRequest{Channel: "both", PowerPercent: new(101.0)}),
			"unknown link":          update(&pb.UpdateChannelRequest{Channel: "down", Link: new("station.yaml#down")}),
			`did you mean "baud"`:   update(&pb.UpdateChannelRequest{Channel: "down", LinkSettings: map[string]string{"modem.buad": "1"}}),
			"link estcube-2/sband:": update(&pb.UpdateChannelRequest{Channel: "down", Link: new("estcube-2/sband")}),
			"id must be":            submit(&pb.SendTelecommandRequest{Channel: "both", Payload: x}),
			"payload is empty":      submit(&pb.SendTelecommandRequest{Id: "a", Channel: "both"}),
			"shorten":               submit(&pb.SendTelecommandRequest{Id: "a", Channel: "both", Payload: make([]byte, 129)}),
			"repeats is 100":        submit(&pb.SendTelecommandRequest{Id: "a", Channel: "both", Payload: x, Repeats: 100}),
			"would expire":          submit(&pb.SendTelecommandRequest{Id: "a", Channel: "both", Payload: x, ExpireTime: &timestamppb.Timestamp{Seconds: 1}}),
			"encoding 9":            samples(&pb.StreamSamplesRequest{Device: "sky", Encoding: 9}),
		},
		codes.AlreadyExists: {
			"another command":  submit(&pb.SendTelecommandRequest{Id: "taken", Channel: "both", Payload: []byte("y")}),
			"on channel both;": submit(&pb.SendTelecommandRequest{Id: "taken", Channel: "bare", Payload: x}),
		},
		codes.FailedPrecondition: {
			"was wiped":       stream(&pb.StreamFramesRequest{ArchiveId: "another"}),
			"strand":          tune("down", 437e6),
			"has no tuner":    tune("bare", 145.9e6),
			"transmit.allow":  tune("rigged", 144e6),
			"no gain":         update(&pb.UpdateChannelRequest{Channel: "bare", Gain: &pb.Gain{Setting: &pb.Gain_Auto{Auto: true}}}),
			"no transmitter":  update(&pb.UpdateChannelRequest{Channel: "down", PowerPercent: new(50.0)}),
			"only receives":   submit(&pb.SendTelecommandRequest{Id: "a", Channel: "down", Payload: x}),
			"cannot transmit": submit(&pb.SendTelecommandRequest{Id: "a", Channel: "deaf", Payload: x}),
			"no samples":      samples(&pb.StreamSamplesRequest{Device: "tnc"}),
			"no rotator":      point("absent", 0),
		},
		codes.OutOfRange: {
			"past the last frame":  stream(&pb.StreamFramesRequest{AfterSequence: new(uint64(math.MaxUint64))}),
			"100 kHz to 12000 MHz": tune("down", 13e9),
			"-20 to 40":            update(&pb.UpdateChannelRequest{Channel: "down", Gain: &pb.Gain{Setting: &pb.Gain_Db{Db: 50}}}),
			"0 to 450":             point("rig", 500),
		},
		codes.Unavailable: {
			"device absent is not connected": tune("deaf", 437e6),
			"is not connected":               samples(&pb.StreamSamplesRequest{Device: "absent"}),
		},
	} {
		for words, err := range errs {
			wantCode(t, "a call", err, code, words)
		}
	}
	must(t, errorOf(s.Station.Abort(ctx, &pb.AbortRequest{})))
	wantCode(t, "a command", submit(&pb.SendTelecommandRequest{Id: "a", Channel: "both", Payload: x}), codes.FailedPrecondition, "abort")
	wantCode(t, "pointing", point("rig", 0), codes.FailedPrecondition, "abort")
	if got := s.Commands(); len(got) > 0 {
		t.Errorf("the spacecraft got %+v", got)
	}
}

func TestTuningAnswersWithWhatWasReallySet(t *testing.T) {
	t.Parallel()
	s, ctx := startMixed(t), patient(t)
	stream, err := s.Radio.SetFrequency(ctx)
	must(t, err)
	for _, f := range []float64{145_900_004, 145_900_016, 145_900_027} {
		must(t, stream.Send(&pb.SetFrequencyRequest{Channel: "rigged", FrequencyHz: f}))
	}
	must(t, stream.CloseSend())
	for _, want := range []float64{145_900_000, 145_900_020, 145_900_030} {
		if got, err := stream.Recv(); got.GetFrequencyHz() != want || got.GetChannel() != "rigged" {
			t.Errorf("got %v, %v, want %.0f", got, err, want)
		}
	}
	if _, err := stream.Recv(); !errors.Is(err, io.EOF) {
		t.Errorf("the stream ended with %v", err)
	}

	events, err := s.Station.StreamEvents(ctx, &pb.StreamEventsRequest{})
	must(t, err)
	must(t, errorOf(events.Header()))
	response, err := s.Radio.UpdateChannel(ctx, &pb.UpdateChannelRequest{
		Channel: "both", FrequencyHz: new(436.501e6), OffsetHz: new(-800.0), PowerPercent: new(50.0), Gain: &pb.Gain{Setting: &pb.Gain_Db{Db: 10}},
		Squelch: &pb.UpdateChannelRequest_SquelchDbfs{SquelchDbfs: -90}, Link: new("ax25/9600"), LinkSettings: map[string]string{"modem.bt": "1"},
	})
	must(t, err)
	if c := response.Channel; c.GetFrequencyHz() != 436.501e6 || c.OffsetHz != -800 || c.GetPowerPercent() != 50 || c.Gain.GetDb() != 10 ||
		c.GetSquelchDbfs() != -90 || c.Link != "ax25/9600" || c.LinkSettings["modem.bt"] != "1" {
		t.Errorf("the channel is %v", c)
	}
	for announced := ""; announced != "both"; {
		event, err := events.Recv()
		must(t, err)
		announced = event.Event.GetChannel().GetName()
	}
}

func TestACommandOutlastsItsStreamAndGoesOutOnce(t *testing.T) {
	t.Parallel()
	s := startMixed(t)
	request := &pb.SendTelecommandRequest{Id: "once", Channel: "both", Payload: []byte("ping"), StartTime: timestamppb.New(time.Now().Add(200 * time.Millisecond))}
	must(t, errorOf(first(s.Radio.SendTelecommand(patient(t), request))))
	must(t, s.Close())
	eventually(t, "the spacecraft has the command", func() bool { return len(s.Commands()) > 0 })
	s.Restart()
	for range 2 {
		if final, err := s.Send(patient(t), request, nil); final.GetSends() != 1 || !final.Final {
			t.Errorf("got %v, %v", final, err)
		}
	}
	send(t, s, "bare", "another", pb.TelecommandState_TELECOMMAND_STATE_SENT)
	if got := s.Commands(); len(got) != 2 || string(got[0].Payload) != "ping" {
		t.Errorf("the spacecraft got %+v", got)
	}

	var channels []string
	for list, more := (&pb.ListTelecommandsRequest{PageSize: 1}), true; more; more = list.PageToken != "" {
		page, err := s.Radio.ListTelecommands(patient(t), list)
		must(t, err)
		channels, list.PageToken = append(channels, page.Telecommands[0].Channel), page.NextPageToken
	}
	pending, err := s.Radio.ListTelecommands(patient(t), &pb.ListTelecommandsRequest{PendingOnly: true})
	if !slices.Equal(channels, []string{"bare", "both"}) || err != nil || len(pending.Telecommands) > 0 {
		t.Errorf("the journal lists %q, and as pending %v, %v", channels, pending, err)
	}
}

func TestHealthReflectionAndJSON(t *testing.T) {
	t.Parallel()
	s, ctx := servertest.Start(t, licensed+"devices: {mast: {driver: sim}}"), patient(t)
	connection, err := grpc.NewClient(s.Server.Address(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	must(t, err)
	defer connection.Close()
	mirror, err := reflection.NewServerReflectionClient(connection).ServerReflectionInfo(ctx)
	must(t, err)
	for _, service := range []string{"groundlink.v1.RadioService", "groundlink.v1.StationService", "groundlink.v1.TrackingService"} {
		if got, err := health.NewHealthClient(connection).Check(ctx, &health.HealthCheckRequest{Service: service}); got.GetStatus() != health.HealthCheckResponse_SERVING {
			t.Errorf("%s is %v, %v", service, got, err)
		}
		must(t, mirror.Send(&reflection.ServerReflectionRequest{MessageRequest: &reflection.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: service}}))
		if got, err := mirror.Recv(); len(got.GetFileDescriptorResponse().GetFileDescriptorProto()) == 0 {
			t.Errorf("reflection on %s gave %v, %v", service, got, err)
		}
	}
	must(t, mirror.CloseSend())

	response, err := http.Post("http://"+s.Server.HTTPAddress()+"/groundlink.v1.StationService/GetStatus", "application/json", nil)
	must(t, err)
	defer response.Body.Close()
	if body, _ := io.ReadAll(response.Body); !strings.Contains(string(body), `"roof"`) {
		t.Errorf("got %s: %s", response.Status, body)
	}
}
