package rpc

import (
	"context"

	pb "groundlink/api/groundlink/v1"
	"groundlink/drivers"
	"groundlink/server/internal/device"
	"groundlink/server/internal/station"
)

type trackingService struct {
	pb.UnimplementedTrackingServiceServer
	station *station.Station
}

func (t trackingService) Point(ctx context.Context, request *pb.PointRequest) (*pb.PointResponse, error) {
	to := drivers.AzEl{Azimuth: drivers.Degrees(request.Direction.AzimuthDeg), Elevation: drivers.Degrees(request.Direction.ElevationDeg)}
	status, err := t.operate(request.Device, func(r *device.Rotator) error { return r.Point(ctx, to, t.station.Uplink.CheckHold) })
	return &pb.PointResponse{Rotator: status}, err
}

func (t trackingService) StopRotator(ctx context.Context, request *pb.StopRotatorRequest) (*pb.StopRotatorResponse, error) {
	status, err := t.operate(request.Device, func(r *device.Rotator) error { return r.Halt(ctx) })
	return &pb.StopRotatorResponse{Rotator: status}, err
}

func (t trackingService) GetRotator(ctx context.Context, request *pb.GetRotatorRequest) (*pb.GetRotatorResponse, error) {
	status, err := t.operate(request.Device, func(r *device.Rotator) error { return r.Read(ctx) })
	return &pb.GetRotatorResponse{Rotator: status}, err
}

func (t trackingService) operate(name string, act func(*device.Rotator) error) (*pb.Rotator, error) {
	rotator, err := t.station.Rotator(name)
	if err != nil {
		return nil, err
	}
	err = act(rotator)
	return rotator.Status(), err
}
