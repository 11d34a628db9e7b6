package station

import (
	"groundlink/server/internal/device"
	"groundlink/server/internal/fault"
)

// Rotator returns a device that is one.
func (s *Station) Rotator(name string) (*device.Rotator, error) {
	h, err := find("device", s.devices, name)
	if err != nil {
		return nil, err
	}
	if h.rotator == nil {
		return nil, fault.Precondition.Errorf("device %s is no rotator: it fills the roles [%v]", name, h.Roles)
	}
	return h.rotator, nil
}
