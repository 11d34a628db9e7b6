// Package pace waits on an injected clock.
package pace

import (
	"context"
	"time"

	"groundlink/drivers"
)

// Sleep waits for d, or fails with the cause of ctx's end.
func Sleep(ctx context.Context, clock drivers.Clock, d time.Duration) error {
	if d > 0 && ctx.Err() == nil {
		select {
		case <-clock.After(d):
		case <-ctx.Done():
		}
	}
	return context.Cause(ctx)
}

// Every calls step at once and then after each interval, until it fails or ctx ends.
func Every(ctx context.Context, clock drivers.Clock, interval time.Duration, step func() error) error {
	for {
		if err := step(); err != nil {
			return err
		}
		if err := Sleep(ctx, clock, interval); err != nil {
			return err
		}
	}
}

// Seconds converts seconds to a duration.
func Seconds(seconds float64) time.Duration { return time.Duration(seconds * float64(time.Second)) }
