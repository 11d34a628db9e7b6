package uplink

import (
	"context"
	"fmt"
	"slices"
	"time"

	pb "groundlink/api/groundlink/v1"
	"groundlink/server/internal/fault"
)

// Cancel stops a command, and returns it once it is final.
func (q *Queue) Cancel(ctx context.Context, id string) (*pb.Telecommand, error) {
	q.mu.Lock()
	c := q.inMemory(id)
	if c != nil {
		q.cancel(c, errCancelled)
	}
	q.mu.Unlock()
	if c != nil {
		if err := c.await(ctx); err != nil {
			return nil, err
		}
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	if c != nil && c.unsaved {
		if err := q.retire(c, c.state); err != nil {
			return nil, fault.Unavailable.Errorf("it is stopped, but a restart could bring it back, because that cannot be journalled: %w", err)
		}
	}
	return q.mustFind(ctx, id)
}

func (q *Queue) cancel(c *command, cause error) {
	if c.stop != nil {
		c.stop(cause)
	} else if !c.state.Final {
		q.finish(c, stateCancelled, cause.Error())
	}
}

func (c *command) await(ctx context.Context) error {
	select {
	case <-c.done:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// Abort puts a hold on the station and cuts off every transmission, at once. The function that it
// returns does the slow part: it journals the hold, cancels what is waiting, and waits until
// nothing is being sent. The hold is in force even if that fails.
func (q *Queue) Abort(hold *pb.AbortHold) (settle func(context.Context) error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.hold = hold
	doomed := slices.Clone(q.pending)
	for _, c := range doomed {
		if c.stop != nil {
			c.stop(errAborted)
		}
	}
	return func(ctx context.Context) error {
		failure := q.journalHold(doomed)
		for _, c := range doomed {
			if err := c.await(ctx); err != nil {
				return fmt.Errorf("a transmission has not been seen to end: %w", err)
			}
		}
		return failure
	}
}

// journalHold writes the hold first, so that a crash half way still cancels the rest.
func (q *Queue) journalHold(doomed []*command) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	err := q.Journal.SetHold(q.hold)
	for _, c := range doomed {
		q.cancel(c, errAborted)
	}
	if err != nil {
		return fmt.Errorf("the hold will not outlast a restart: %w", err)
	}
	return nil
}

// ClearAbort lifts the hold and returns it, or nil if there was none.
func (q *Queue) ClearAbort() (*pb.AbortHold, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	lifted := q.hold
	if lifted == nil {
		return nil, nil
	}
	for _, c := range slices.Clone(q.pending) {
		q.cancel(c, errAborted)
	}
	if err := q.Journal.SetHold(nil); err != nil {
		return nil, fault.Unavailable.Wrap(err)
	}
	q.hold = nil
	return lifted, nil
}

// Hold returns the abort that holds, or nil.
func (q *Queue) Hold() *pb.AbortHold {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.hold
}

// CheckHold fails while an abort holds.
func (q *Queue) CheckHold() error {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.holdError()
}

func (q *Queue) holdError() error {
	if q.hold == nil {
		return nil
	}
	return fault.Precondition.Errorf("an abort has held since %s; clear it with ClearAbort, or groundlink abort --clear",
		q.hold.Time.AsTime().Format(time.RFC3339))
}
