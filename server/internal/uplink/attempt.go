package uplink

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	pb "groundlink/api/groundlink/v1"
	"groundlink/codecs"
	"groundlink/internal/pace"
	"groundlink/server/internal/fault"
)

// attempt is a command that has its radios. It keeps them through its repeats and retries.
type attempt struct {
	queue   *Queue
	command *command
	route   Route
	link    *codecs.Link

	committed    bool    // SENDING has been journalled
	last         Outcome // of the latest send that a device was given
	counted      bool    // the present send is in Sends
	acknowledged bool
}

var errUnacknowledged = errors.New("no acknowledgement came; the spacecraft may still have acted on it")

func (a *attempt) state() *pb.Telecommand {
	a.queue.mu.Lock()
	defer a.queue.mu.Unlock()
	return a.command.state
}

// run makes the command's sends, and returns why it stopped short of them, if it did.
func (a *attempt) run(ctx context.Context) error {
	state := a.state()
	if a.link.Name != state.Link {
		return fmt.Errorf("it was meant for link %s, and the channel has since been set to %s", state.Link, a.link.Name)
	}
	if reliable := a.link.Reliable(); reliable != nil && !state.WholeFrame {
		return a.runReliably(ctx, reliable)
	}
	frames, err := compose(a.route, a.link, state, false)
	for send := uint32(0); send <= state.Repeats && err == nil; send++ {
		if send > 0 {
			err = a.pause(ctx, state.RepeatInterval.AsDuration(), nil)
		}
		if err == nil {
			err = a.send(ctx, frames)
		}
	}
	return err
}

func (a *attempt) runReliably(ctx context.Context, reliable codecs.Reliable) error {
	if err := a.takePacketID(reliable); err != nil {
		return err
	}
	heard, stop := a.route.Listen()
	defer stop()
	sends, least, most := reliable.Retries()
	for send := range sends {
		frames, err := compose(a.route, a.link, a.state(), send > 0)
		if err == nil {
			err = a.send(ctx, frames)
		}
		if err != nil || !reliable.WantsAcknowledgement(frames[0]) {
			return err
		}
		wait := least + rand.N(most-least+1)
		if send == sends-1 {
			wait = 2 * most // nothing follows, so a late answer can be waited for
		}
		err = a.pause(ctx, wait, func() bool {
			for len(heard) > 0 && !a.acknowledged {
				a.acknowledged = reliable.Acknowledges(frames[0], <-heard)
			}
			return a.acknowledged
		})
		if err != nil || a.acknowledged {
			return err
		}
	}
	return errUnacknowledged
}

// takePacketID numbers the command when it first has the radio, so that ids go out in order.
func (a *attempt) takePacketID(reliable codecs.Reliable) error {
	a.queue.mu.Lock()
	defer a.queue.mu.Unlock()
	if a.command.state.PacketId != nil {
		return nil
	}
	id, err := a.queue.Journal.NextPacketID(a.link.Profile.Name, reliable.NextID)
	if err == nil {
		a.command.state = a.queue.next(a.command, stateQueued, a.command.state.Detail)
		a.command.state.PacketId = &id
	}
	return err
}

// pause waits for d and then for the way to be clear, or until answered says that it need not.
func (a *attempt) pause(ctx context.Context, d time.Duration, answered func() bool) error {
	clock := a.queue.Clock
	for end := clock.Now().Add(d); answered == nil || !answered(); {
		if !clock.Now().Before(end) {
			if a.route.Blocked() == "" {
				break
			}
			if err := a.permit(ctx); err != nil {
				return err
			}
		}
		if err := pace.Sleep(ctx, clock, blockedInterval); err != nil {
			return err
		}
	}
	return nil
}

func (a *attempt) permit(ctx context.Context) error {
	if !a.queue.Clock.Now().Before(a.state().ExpireTime.AsTime()) {
		return errExpired
	}
	return context.Cause(ctx)
}

func (a *attempt) send(ctx context.Context, frames [][]byte) error {
	a.counted = false
	outcome, err := a.route.Send(ctx, Transmission{
		Link: a.link, Frames: frames,
		Commit: func() error { return a.commit(ctx) },
		Permit: func() error { return a.permit(ctx) },
		Handed: func() { a.record(Handed) },
	})
	if outcome == Cut {
		a.last = Cut
	} else if outcome != NotSent && (outcome != a.last || !a.counted) {
		a.record(outcome)
	}
	return err
}

func (a *attempt) commit(ctx context.Context) error {
	if err := a.permit(ctx); err != nil {
		return err
	}
	q := a.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	sending := q.next(a.command, stateSending, "")
	a.committed = true
	if err := q.Journal.Save(sending); err != nil {
		return fmt.Errorf("it is not sent, because that cannot be journalled: %w", err)
	}
	q.publish(a.command, sending)
	return nil
}

// record counts a send that left, or that a TNC took.
func (a *attempt) record(outcome Outcome) {
	q := a.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	state := q.next(a.command, outcome.state(), "")
	if !a.counted {
		state.Sends++
	}
	a.last, a.counted = outcome, true
	// If this fails the journal still says SENDING, which a restart reads as UNKNOWN.
	if err := q.Journal.Save(state); err != nil {
		q.Log.Error("cannot journal a send", "id", state.Id, "error", err)
	}
	q.publish(a.command, state)
}

func (o Outcome) state() pb.TelecommandState {
	return map[Outcome]pb.TelecommandState{NotSent: stateFailed, Cut: stateUnknown, Handed: stateHanded, Sent: stateSent}[o]
}

// conclude gives the radios back, and the command either its final state or its place in the queue.
func (a *attempt) conclude(ctx context.Context, cause error) {
	q, c := a.queue, a.command
	q.mu.Lock()
	defer q.mu.Unlock()
	c.radios, c.stop = nil, nil
	if cause != nil && ctx.Err() != nil {
		cause = context.Cause(ctx)
	}
	detail := ""
	if cause != nil {
		detail = cause.Error()
	}
	switch {
	case a.acknowledged:
		q.finish(c, stateAcknowledged, "")
	case errors.Is(cause, errUnacknowledged):
		q.finish(c, stateFailed, detail)
	case a.last == Cut:
		q.finish(c, stateUnknown, withReason("a send was cut short, and the spacecraft may have it", detail))
	case a.last != NotSent && a.link.Reliable() != nil && cause != nil:
		q.finish(c, stateFailed, withReason(errUnacknowledged.Error(), detail))
	case a.last != NotSent:
		q.finish(c, a.last.state(), detail)
	case errors.Is(cause, errExpired):
		q.finish(c, stateExpired, detail)
	case errors.Is(cause, errCancelled), errors.Is(cause, errAborted):
		q.finish(c, stateCancelled, detail)
	case errors.Is(cause, fault.Unavailable) && !a.committed:
		c.notBefore = q.Clock.Now().Add(setupRetry)
		q.explain(c, detail)
	default:
		q.finish(c, stateFailed, detail)
	}
}
