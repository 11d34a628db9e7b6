package device

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	pb "groundlink/api/groundlink/v1"
	"groundlink/drivers"
	"groundlink/internal/pace"
)

const (
	// A radio takes a moment to leave transmit, so reading it back is tried a few times.
	confirmTries    = 5
	confirmInterval = 50 * time.Millisecond
	// strayPolls is how many polls in a row may find a line on that nobody has claimed. A TNC can
	// key a little later than the station reckons.
	strayPolls = 2
)

// Line is a PTT line or a relay. It is turned off when its device opens and when the station
// stops, and a watchdog turns it off whenever it is on without a claim.
type Line struct {
	*Keeper
	// guards are the lines that must be known to be off before this one is released.
	guards []*Line
	// talking keeps a stale reading from overwriting a newer one.
	talking sync.Mutex
	raised  bool // the station may have turned it on; guarded by talking

	mu           sync.Mutex
	on           bool // as last read, or since an attempt to turn it on
	claimedUntil time.Time
	strays       int
}

// NewLine takes charge of a switch. Add it to its keeper before any other duty, so that unkeying
// comes first.
func NewLine(k *Keeper) *Line {
	l := &Line{Keeper: k, on: true}
	k.Add(Duty{Prepare: As(l.releaseIfSafe), Serve: poll(k, l.watch), Leave: As(l.releaseIfSafe), Describe: l.describe})
	return l
}

// Guard keeps a preamplifier bypassed for as long as ptt may be keyed. Call it before Run.
func (l *Line) Guard(ptt *Line) { l.guards = append(l.guards, ptt) }

// Claim keeps the watchdog off the line for a time.
func (l *Line) Claim(d time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.claimedUntil = l.Clock.Now().Add(d)
}

// Raise turns the line on and claims it for a time. Call Release afterwards even if it fails.
func (l *Line) Raise(ctx context.Context, d time.Duration) error {
	l.Claim(d)
	l.talking.Lock()
	defer l.talking.Unlock()
	l.note(true)
	return Ask(ctx, l.Keeper, func(ctx context.Context, line drivers.Switch) error {
		err := line.Set(ctx, true)
		l.raised = l.raised || !errors.Is(err, drivers.ErrRefused)
		return err
	})
}

// ConfirmOn reads the line back, and fails if it is off.
func (l *Line) ConfirmOn(ctx context.Context) error {
	return Ask(ctx, l.Keeper, func(ctx context.Context, line drivers.Switch) error {
		on, err := line.On(ctx)
		if errors.Is(err, drivers.ErrRefused) {
			return nil
		} else if err == nil && !on {
			return drivers.Refuse("it reads as off although it was turned on; check its PTT settings")
		}
		return err
	})
}

// Release turns the line off and reads it back, whether or not ctx has ended.
func (l *Line) Release(ctx context.Context) error {
	l.Claim(0)
	for _, guard := range l.guards {
		guard.recheck(ctx)
	}
	if keyed := l.keyedGuard(); keyed != nil {
		return fmt.Errorf("device %s is left on until device %s is known to be unkeyed", l.Name, keyed.Name)
	}
	ctx, cancel := SafetyContext(ctx)
	defer cancel()
	return Use(ctx, l.Keeper, l.release)
}

// recheck reads a line that was last seen on, since a TNC unkeys its radio without telling the station.
func (l *Line) recheck(ctx context.Context) {
	l.talking.Lock()
	defer l.talking.Unlock()
	if !l.mayBeOn() {
		return
	}
	// If it cannot be read, it goes on counting as on.
	_ = Ask(ctx, l.Keeper, func(ctx context.Context, line drivers.Switch) error {
		on, err := line.On(ctx)
		l.note(on || err != nil)
		return err
	})
}

func (l *Line) releaseIfSafe(ctx context.Context, line drivers.Switch) error {
	if l.keyedGuard() != nil {
		return nil
	}
	return l.release(ctx, line)
}

func (l *Line) release(ctx context.Context, line drivers.Switch) error {
	l.talking.Lock()
	defer l.talking.Unlock()
	return l.turnOff(ctx, line)
}

func (l *Line) turnOff(ctx context.Context, line drivers.Switch) error {
	for range confirmTries {
		refusal := line.Set(ctx, false)
		if refusal != nil && !errors.Is(refusal, drivers.ErrRefused) {
			return refusal
		}
		on, err := line.On(ctx)
		if errors.Is(err, drivers.ErrRefused) {
			// Some radios cannot be read back, and some have no PTT under remote control at all.
			on, err = refusal != nil && l.raised, nil
		}
		if err != nil {
			return err
		}
		if l.note(on); !on {
			l.raised = false
			return nil
		}
		if err := pace.Sleep(ctx, l.Clock, confirmInterval); err != nil {
			return err
		}
	}
	return errors.New("it stays on after being told to turn off; check its PTT wiring and its front panel")
}

func (l *Line) keyedGuard() *Line {
	for _, guard := range l.guards {
		if guard.mayBeOn() {
			return guard
		}
	}
	return nil
}

func (l *Line) mayBeOn() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.on
}

func (l *Line) note(on bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.on = on
}

func (l *Line) watch(ctx context.Context, line drivers.Switch) error {
	l.talking.Lock()
	defer l.talking.Unlock()
	on, err := line.On(ctx)
	if err != nil {
		return err
	}
	l.mu.Lock()
	l.on = on
	if l.strays++; !on || l.Clock.Now().Before(l.claimedUntil) {
		l.strays = 0
	}
	stray := l.strays >= strayPolls
	l.mu.Unlock()
	if !stray || l.keyedGuard() != nil {
		return nil
	}
	l.Complain(errors.New("it was on with no command under way, so the watchdog turned it off"))
	return l.turnOff(ctx, line)
}

func (l *Line) describe(status *pb.Device) {
	if l.Absent() == nil {
		status.SwitchedOn = new(l.mayBeOn())
	}
}
