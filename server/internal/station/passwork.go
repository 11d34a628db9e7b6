package station

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	pb "groundlink/api/groundlink/v1"
	"groundlink/internal/orbit"
	"groundlink/internal/pace"
	"groundlink/server/internal/receive"
	"groundlink/server/internal/steer"
)

const (
	// tuningLead is how long before the rise a pass with no rotator takes its radios.
	tuningLead = 10 * time.Second
	// A pass waits this long for another's frame to end before it may move the passband.
	framePatience, frameLook = 5 * time.Second, 50 * time.Millisecond
)

// passWork is the station as its schedule sees it.
type passWork struct{ *Station }

// channelsOf leaves out those that the station file has lost since the pass was stored.
func (w passWork) channelsOf(pass *pb.Pass) (channels []*channel) {
	for _, name := range pass.Channels {
		if ch := w.channels[name]; ch != nil {
			channels = append(channels, ch)
		}
	}
	return channels
}

func (w passWork) mastOf(pass *pb.Pass) *mast {
	if h := w.devices[pass.Rotator]; h != nil {
		return h.mast
	}
	return nil
}

func (w passWork) Check(pass *pb.Pass) (err error) {
	for _, name := range pass.Channels {
		if _, err := find("channel", w.channels, name); err != nil {
			return err
		}
	}
	if pass.Rotator != "" {
		_, err = w.mast(pass.Rotator)
	}
	return err
}

func (w passWork) Contested(a, b *pb.Pass) string {
	if a.Rotator != "" && a.Rotator == b.Rotator {
		return a.Rotator
	}
	for _, ours := range w.channelsOf(a) {
		for _, theirs := range w.channelsOf(b) {
			h := ours.device
			switch {
			case ours.radio != nil && ours.radio == theirs.radio:
				return ours.radio.Name
			case ours == theirs, h == theirs.device && h.samples != nil && !h.samples.Together(slices.Concat(a.Channels, b.Channels)):
				return h.Name
			}
		}
	}
	return ""
}

func (w passWork) Lead(pass *pb.Pass) time.Duration {
	if m := w.mastOf(pass); m != nil {
		return max(tuningLead, m.Lead())
	}
	return tuningLead
}

func (w passWork) Advise(pass *pb.Pass, view *orbit.View) (warning string, told bool) {
	m := w.mastOf(pass)
	if m == nil {
		return "", true
	}
	plan, err := m.Plan(view, pass.Rise.Time.AsTime(), pass.Set.Time.AsTime())
	if err != nil {
		return "", !errors.Is(err, steer.ErrUnknownLimits)
	}
	return plan.Warning(), true
}

func (w passWork) Work(ctx context.Context, pass *pb.Pass, warn func(string)) {
	w.scheduler.Record("WorkPass", pass.Id, w.scheduler.MayAct())
	var working sync.WaitGroup
	if m := w.mastOf(pass); m != nil {
		view := func() (*orbit.View, error) { return w.tracker.Almanac.View(int(pass.Norad)) }
		working.Go(func() {
			m.work(ctx, pass.Id, steer.Pass{View: view, Rise: pass.Rise.Time.AsTime(), Set: pass.Set.Time.AsTime(), Warn: warn})
		})
	}
	receivers := map[*receive.Samples][]string{}
	tuned := map[*hardware]bool{}
	for _, ch := range w.channelsOf(pass) {
		ch.pass.Store(pass)
		defer ch.pass.Store(nil)
		switch {
		case ch.tap == nil:
		case ch.radio == nil && ch.device.samples != nil:
			receivers[ch.device.samples] = append(receivers[ch.device.samples], ch.file.Name)
		case ch.radio != nil && !tuned[ch.radio]:
			tuned[ch.radio] = true // it has one receiver, which follows the first channel
			working.Go(func() { ch.followWithRig(ctx, warn) })
		}
		if pass.Record && ch.tap != nil && ch.device.samples != nil {
			working.Go(func() { ch.recordPass(ctx, pass, warn) })
		}
	}
	for samples, names := range receivers {
		working.Go(func() { w.followInSoftware(ctx, pass, samples, names, warn) })
	}
	<-ctx.Done()
	working.Wait()
}

func (w passWork) followInSoftware(ctx context.Context, pass *pb.Pass, samples *receive.Samples, names []string, warn func(string)) {
	othersBusy := func() bool {
		for _, ch := range w.channels {
			if other := ch.pass.Load(); ch.device.samples == samples && ch.tap != nil && other != nil && other != pass && ch.tap.Read().Busy {
				return true
			}
		}
		return false
	}
	for waited := time.Duration(0); waited < framePatience && othersBusy(); waited += frameLook {
		if pace.Sleep(ctx, w.clock, frameLook) != nil {
			return
		}
	}
	if err := samples.Follow(ctx, names, w.shiftOf(pass, orbit.Look.DownlinkShift)); err != nil {
		warn(fmt.Sprintf("its channels could not be tuned: %v", err))
	}
	<-ctx.Done()
	if err := samples.Follow(ctx, names, nil); err != nil {
		w.log.Info("a receiver was not tuned back after a pass", "error", err)
	}
}
