package groundlinkv1

import (
	"fmt"
	"time"
)

const (
	minLease   = time.Second
	maxLease   = time.Hour
	maxPurpose = 256
)

// Validate checks what can be checked without a station.
func (r *AcquireLeaseRequest) Validate() error {
	if duration := r.GetDuration().AsDuration(); r.GetDuration() != nil && (duration < minLease || duration > maxLease) {
		return fmt.Errorf("duration is %v: give %v to %v, and renew the lease to keep it longer", duration, minLease, maxLease)
	}
	if len(r.GetPurpose()) > maxPurpose {
		return fmt.Errorf("purpose has %d bytes: give at most %d", len(r.GetPurpose()), maxPurpose)
	}
	return nil
}

// Validate checks what can be checked without a station.
func (r *ListAuditEntriesRequest) Validate() error { return validTime("from_time", r.GetFromTime()) }
