package uplink

import (
	"context"
	"math"
	"time"

	"github.com/google/uuid"
	"google.golang.org/protobuf/types/known/durationpb"
	"google.golang.org/protobuf/types/known/timestamppb"

	pb "groundlink/api/groundlink/v1"
	"groundlink/codecs"
	"groundlink/server/internal/fault"
)

const (
	defaultLifetime = time.Minute
	defaultInterval = time.Second
)

func newCommand(request *pb.SendTelecommandRequest, now time.Time) *pb.Telecommand {
	state := &pb.Telecommand{
		Id: request.Id, Channel: request.Channel, Payload: request.Payload, WholeFrame: request.WholeFrame, State: stateQueued,
		Repeats: request.Repeats, RepeatInterval: request.RepeatInterval, Priority: request.Priority,
		AcceptTime: timestamppb.New(now), UpdateTime: timestamppb.New(now),
		StartTime: request.StartTime, ExpireTime: request.ExpireTime,
	}
	if state.RepeatInterval == nil {
		state.RepeatInterval = durationpb.New(defaultInterval)
	}
	if state.StartTime == nil {
		state.StartTime = state.AcceptTime
	}
	if state.ExpireTime == nil {
		repeating := time.Duration(state.Repeats) * state.RepeatInterval.AsDuration()
		state.ExpireTime = timestamppb.New(due(state).Add(defaultLifetime + repeating))
	}
	return state
}

// Expiry returns when a command expires if it is accepted at a time.
func Expiry(request *pb.SendTelecommandRequest, now time.Time) *timestamppb.Timestamp {
	return newCommand(request, now).ExpireTime
}

func due(state *pb.Telecommand) time.Time {
	if start := state.StartTime.AsTime(); start.After(state.AcceptTime.AsTime()) {
		return start
	}
	return state.AcceptTime.AsTime()
}

// Acknowledge queues the acknowledgement of a received frame ahead of every command. It expires
// once the sender can no longer be waiting for it.
func (q *Queue) Acknowledge(ctx context.Context, channel string, reliable codecs.Reliable, frame []byte) error {
	_, _, wait := reliable.Retries()
	now := q.Clock.Now()
	state := newCommand(&pb.SendTelecommandRequest{
		Id: "ack-" + uuid.NewString(), Channel: channel, Payload: reliable.Acknowledgement(frame), WholeFrame: true,
		Priority: math.MaxInt32, ExpireTime: timestamppb.New(now.Add(2 * wait)),
	}, now)
	state.Automatic = true
	return q.submit(ctx, state, func() {})
}

// vet binds a new command to its channel's link, and refuses one that could never be sent.
func (q *Queue) vet(state *pb.Telecommand) error {
	route, err := q.Route(state.Channel)
	if err != nil {
		return err
	}
	link := route.Link()
	state.Link = link.Name
	if expiry := state.ExpireTime.AsTime(); !expiry.After(due(state)) {
		return fault.Invalid.Errorf("it would expire at %s, before it is due at %s; give a later expiry, and check both clocks",
			expiry.Format(time.RFC3339), due(state).Format(time.RFC3339))
	}
	if state.Repeats > 0 && link.Reliable() != nil && !state.WholeFrame {
		return fault.Invalid.Errorf("link %s retries by its own rules until it is acknowledged; ask for no repeats", link.Name)
	}
	frames, err := compose(route, link, state, false)
	if err != nil {
		return err
	}
	return route.Check(link, frames)
}

// compose wraps a command in its link's layers.
func compose(route Route, link *codecs.Link, state *pb.Telecommand, retry bool) ([][]byte, error) {
	fields := route.Fields()
	if state.WholeFrame {
		return [][]byte{state.Payload}, checkWholeFrame(link, fields, state.Payload)
	}
	if state.PacketId != nil {
		fields[codecs.FieldPacketID], fields[codecs.FieldRetry] = *state.PacketId, retry
	}
	frames, err := link.NewComposer().Flush(codecs.Message{Payload: state.Payload, Fields: fields})
	if err != nil {
		if err := CheckAddresses(link, fields, state.Payload); err != nil {
			return nil, err
		}
	}
	if err == nil && len(frames) == 0 {
		return nil, fault.Invalid.Errorf("link %s makes no frame of this payload", link.Name)
	}
	return frames, fault.Invalid.Wrap(err)
}

// checkWholeFrame keeps the rule that a link which carries callsigns is never sent without one.
func checkWholeFrame(link *codecs.Link, fields map[string]any, data []byte) error {
	sample := []byte{0}
	if CheckAddresses(link, nil, sample) == nil {
		return nil
	}
	if fields[codecs.FieldSource] == nil {
		return CheckAddresses(link, fields, sample)
	}
	frame := codecs.Frame{Data: data}
	link.NewUnpacker().Unpack(&frame)
	if _, named := codecs.Lookup(frame.Values, codecs.FieldSource); !named {
		return fault.Invalid.Errorf("a whole frame on link %s must open with a destination and a source callsign", link.Name)
	}
	return nil
}

// CheckAddresses fails if the station's callsign or the channel's destination, among fields, is all
// that keeps a payload off a link. The station is then at fault, and not the request.
func CheckAddresses(link *codecs.Link, fields map[string]any, payload []byte) error {
	try := func(fields map[string]any) error {
		_, err := link.NewComposer().Flush(codecs.Message{Payload: payload, Fields: fields})
		return err
	}
	switch err := try(fields); {
	case err == nil || try(map[string]any{codecs.FieldSource: "N0CALL", codecs.FieldDestination: "N0CALL"}) != nil:
		return nil
	case fields[codecs.FieldSource] == nil:
		return fault.Precondition.Errorf("link %s may not be sent without a callsign: set station.callsign in the station file", link.Name)
	default:
		return fault.Precondition.Errorf("%w; mend station.callsign or the channel's destination in the station file", err)
	}
}
