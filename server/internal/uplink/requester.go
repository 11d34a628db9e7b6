package uplink

import (
	"context"
	"slices"
)

// CancelAllOf cancels one caller's commands and cuts off their transmissions. It does not wait for
// those to end.
func (q *Queue) CancelAllOf(requester string, cause error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	theirs := slices.DeleteFunc(slices.Clone(q.pending), func(c *command) bool { return c.state.Requester != requester })
	// What is on the air comes before any write to the journal.
	for _, c := range theirs {
		if c.stop != nil {
			c.stop(withdrawn{cause})
		}
	}
	for _, c := range theirs {
		q.cancel(c, withdrawn{cause})
	}
}

// withdrawn is a cancellation with a reason of its own.
type withdrawn struct{ error }

func (withdrawn) Is(target error) bool { return target == errCancelled }

// Requester returns who sent a command, or "" if that is not known.
func (q *Queue) Requester(ctx context.Context, id string) string {
	q.mu.Lock()
	defer q.mu.Unlock()
	state, _ := q.find(ctx, id) // a command that cannot be read is nobody's
	return state.GetRequester()
}

// heldBack says why a command must wait for someone else's lease. It is empty if it need not.
func (q *Queue) heldBack(c *command) string {
	if q.MayAct == nil || c.state.Automatic {
		return ""
	}
	if err := q.MayAct(c.state.Requester); err != nil {
		return "waiting, because " + err.Error()
	}
	return ""
}
