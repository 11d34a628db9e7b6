package uplink

import (
	"context"

	pb "groundlink/api/groundlink/v1"
)

// updatesKept is how far a watcher may fall behind before it skips to the latest state.
const updatesKept = 256

// watcher follows one command.
type watcher struct {
	state   *pb.Telecommand
	updates <-chan *pb.Telecommand
	stop    func()
	err     error
}

// Send journals a command, or attaches to the one with its id, and reports its state and every later
// one up to the final. The command goes on if ctx ends. passOf, unless it is nil, keeps it to a pass
// of the satellite with that catalogue number.
func (q *Queue) Send(ctx context.Context, request *pb.SendTelecommandRequest, passOf *uint32, report func(*pb.Telecommand) error) error {
	var w watcher
	state := newCommand(request, q.Clock.Now())
	state.PassNorad = passOf
	if err := q.submit(ctx, state, func() { w = q.watch(ctx, request.Id) }); err != nil {
		return err
	}
	defer func() { w.stop() }()
	for w.err == nil {
		if err := report(w.state); err != nil || w.state.Final {
			return err
		}
		keptUp := true
		select {
		case w.state, keptUp = <-w.updates:
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		if !keptUp {
			q.mu.Lock()
			w = q.watch(ctx, request.Id)
			q.mu.Unlock()
		}
	}
	return w.err
}

func (q *Queue) watch(ctx context.Context, id string) watcher {
	w := watcher{stop: func() {}}
	w.state, w.err = q.mustFind(ctx, id)
	if c := q.inMemory(id); c != nil {
		w.updates, w.stop = c.updates.Listen(updatesKept)
	}
	return w
}

// Knows reports whether a command with an id has ever been accepted.
func (q *Queue) Knows(ctx context.Context, id string) bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	state, _ := q.find(ctx, id) // Send meets the same error and reports it
	return state != nil
}
