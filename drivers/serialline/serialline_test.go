package serialline

import (
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"groundlink/codecs"
	"groundlink/drivers"
	"groundlink/drivers/drivertest"
	"groundlink/drivers/internal/peer"
	"groundlink/drivers/internal/wire"
	"groundlink/drivers/wiresim"
)

// adapter is a USB serial adapter with a transmitter on its DTR. It has no data to garble.
type adapter struct {
	mu        sync.Mutex
	lag       time.Duration
	unplugged bool
	closed    bool
	raised    []string
	dtr       bool
	keyings   int
}

func (a *adapter) locked(use func()) {
	a.mu.Lock()
	defer a.mu.Unlock()
	use()
}

func (a *adapter) Settings() string    { return "port: COM3, line: dtr" }
func (a *adapter) Garble(bool)         {}
func (a *adapter) Babble(bool)         {}
func (a *adapter) Lag(d time.Duration) { a.locked(func() { a.lag = min(d, 200*time.Millisecond) }) }
func (a *adapter) Unplug()             { a.locked(func() { a.unplugged = true }) }
func (a *adapter) Replug()             { a.locked(func() { a.unplugged = false }) }
func (a *adapter) Close() error        { return a.call(func() { a.closed = true }) }

func (a *adapter) Keyed() (on bool) {
	a.locked(func() { on = a.dtr })
	return on
}

func (a *adapter) Keyings() (count int) {
	a.locked(func() { count = a.keyings })
	return count
}

func (a *adapter) call(use func()) (err error) {
	a.locked(func() {
		switch time.Sleep(a.lag); {
		case a.closed:
			err = wire.ErrClosed
		case a.unplugged:
			err = errors.New("input/output error")
		default:
			use()
		}
	})
	return err
}

func (a *adapter) SetLine(line string, active bool) error {
	return a.call(func() {
		if line == wire.DTR && active != a.dtr {
			if a.dtr = active; active {
				a.keyings++
			}
		}
	})
}

func (a *adapter) Line(line string) (active bool, err error) {
	err = a.call(func() { active = line == wire.DTR && a.dtr })
	return active, err
}

func (a *adapter) driver(settings codecs.Settings, _ drivers.Env) (drivers.Plan, error) {
	return plan(settings, func(_ string, raise ...string) (port, error) {
		a.locked(func() { a.closed, a.raised = false, raise })
		return a, nil
	})
}

func TestConformance(t *testing.T) {
	var current *adapter
	driver := func(settings codecs.Settings, env drivers.Env) (drivers.Plan, error) {
		return current.driver(settings, env)
	}
	drivertest.Switch(t, driver, "", func(testing.TB) *adapter {
		current = &adapter{}
		return current
	})
}

func TestCloseUnkeysAndOnlyTheOtherLineIsRaised(t *testing.T) {
	a := &adapter{}
	line := drivertest.Open[drivers.Switch](t, a.driver, a.Settings()+", raise_other: true")
	peer.Must(t, line.Set(t.Context(), true))
	peer.Must(t, line.Close())
	if a.Keyed() || !slices.Equal(a.raised, []string{wire.RTS}) {
		t.Errorf("keyed is %v, and %v were raised", a.Keyed(), a.raised)
	}
}

func TestPortWithNoLinesIsTurnedDown(t *testing.T) {
	peer.WantError(t, peer.OpenError(t, Driver, wiresim.NewText(t, wiresim.Serial).Settings()), "cannot work the rts line")
}
