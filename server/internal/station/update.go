package station

import (
	"context"
	"maps"

	pb "groundlink/api/groundlink/v1"
	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/server/internal/fault"
)

// Update changes a channel, and returns it as it really is afterwards. An error leaves it as it was.
func (s *Station) Update(ctx context.Context, request *pb.UpdateChannelRequest) (*pb.Channel, error) {
	ch, err := find("channel", s.channels, request.Channel)
	if err != nil {
		return nil, err
	}
	if err := ch.updating.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer ch.updating.Release(1)
	before := ch.current()
	next, err := ch.amend(before, request)
	if err != nil {
		return nil, err
	}
	if err := ch.checkRequest(request, next); err != nil {
		return nil, err
	}
	retunes := request.FrequencyHz != nil || request.OffsetHz != nil || request.PowerPercent != nil
	if next, err = ch.apply(ctx, next, retunes); err == nil && request.Gain != nil {
		err = ch.device.samples.SetGain(ctx, drivers.Gain{Auto: request.Gain.GetAuto(), DB: request.Gain.GetDb()})
	}
	if err != nil {
		_, _ = ch.apply(ctx, before, retunes) // whatever this cannot undo is restored when the device is back
		return nil, err
	}
	ch.commit(next)
	status := ch.status()
	s.announce(&pb.Event{Kind: &pb.Event_Channel{Channel: status}})
	return status, nil
}

// amend returns the settings that a request asks for.
func (ch *channel) amend(s settings, request *pb.UpdateChannelRequest) (_ settings, err error) {
	if request.FrequencyHz != nil {
		s.Frequency = codecs.Hertz(*request.FrequencyHz)
	}
	if request.OffsetHz != nil {
		s.Offset = codecs.Hertz(*request.OffsetHz)
	}
	if request.PowerPercent != nil {
		s.powerPercent = *request.PowerPercent
	}
	if request.Squelch != nil {
		s.Squelch = codecs.Optional[float64]{Value: request.GetSquelchDbfs(), Known: !request.GetSquelchOff()}
	}
	if request.Link == nil && len(request.LinkSettings) == 0 {
		return s, nil
	}
	if request.Link != nil {
		if s.baseLink, err = find("link", ch.station.links, *request.Link); err != nil {
			return s, fault.Invalid.Errorf("%s", err.Error())
		}
		s.linkSettings = nil
	}
	merged := map[string]string{}
	maps.Copy(merged, s.linkSettings)
	maps.Copy(merged, request.LinkSettings)
	maps.DeleteFunc(merged, func(_, value string) bool { return value == "" })
	s.linkSettings = merged
	s.Link, err = s.baseLink.With(merged)
	return s, fault.Invalid.Wrap(err)
}

// checkRequest refuses what the channel's hardware has no control for, or the rules forbid.
func (ch *channel) checkRequest(request *pb.UpdateChannelRequest, next settings) error {
	name, rules := ch.file.Name, ch.station.Config.Transmit
	if (request.Gain != nil || request.Squelch != nil) && (ch.tap == nil || ch.device.samples == nil) {
		return fault.Precondition.Errorf("channel %s receives no samples, so it has no gain or squelch", name)
	}
	if request.PowerPercent != nil {
		if !ch.file.Transmits || (ch.radio == nil && !ch.sendsIQ()) {
			return fault.Precondition.Errorf("channel %s has no transmitter whose power can be set; that takes an SDR or a transceiver", name)
		}
		if err := rules.CheckPower(next.powerPercent); err != nil {
			return fault.Precondition.Wrap(err)
		}
	}
	if sink := ch.device.sink; ch.file.Transmits && next.Link != ch.Link() && sink != nil && sink.Info() != nil {
		if err := next.Link.Suits(sink.Info().Stream); err != nil {
			return fault.Invalid.Errorf("device %s: %w", ch.device.Name, err)
		}
	}
	if request.FrequencyHz == nil && request.OffsetHz == nil {
		return nil
	}
	if err := ch.checkTunable(); err != nil {
		return err
	}
	if ch.file.Receives {
		return nil
	}
	if err := ch.checkTransmitter(next); err != nil || len(rules.Allow) == 0 {
		return err
	}
	return fault.Precondition.Wrap(rules.CheckFrequency(next.Carrier(), next.Link.Signal.Bandwidth))
}

func (ch *channel) sendsIQ() bool {
	return ch.device.sink != nil && (ch.device.sink.Info() == nil || ch.device.sink.Info().Kind == codecs.IQ)
}

// checkTunable refuses to change the stated frequency of a radio that the station cannot move,
// since the transmit rules go by that.
func (ch *channel) checkTunable() error {
	if ch.radio != nil {
		return ch.radio.Absent()
	}
	h := ch.device
	if h.samples != nil || h.sink != nil {
		if err := h.Absent(); err != nil {
			return err
		}
	}
	hears := !ch.file.Receives || (h.samples != nil && h.samples.Kind() == codecs.IQ)
	speaks := !ch.file.Transmits || (h.sink != nil && h.sink.Info().Tunes)
	if hears && speaks {
		return nil
	}
	return fault.Precondition.Errorf("channel %s cannot be tuned from here, as device %s has no tuner; give the channel a transceiver, or tune the radio by hand",
		ch.file.Name, h.Name)
}

// apply passes settings on to the hardware, and returns them as that took them.
func (ch *channel) apply(ctx context.Context, s settings, retunes bool) (settings, error) {
	for _, path := range ch.paths() {
		if !retunes {
			break
		}
		asked := ch.rigSetting(s, path)
		actual, err := ch.radio.rig.Set(ctx, path, asked)
		if err != nil {
			return s, err
		}
		s.Frequency, s.powerPercent = s.Frequency+actual.Frequency-asked.Frequency, actual.PowerPercent
	}
	if ch.tap == nil {
		return s, nil
	}
	return s, ch.tap.Tune(ctx, s.Tuning)
}
