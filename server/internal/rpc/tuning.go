package rpc

import (
	"context"
	"errors"
	"io"

	pb "groundlink/api/groundlink/v1"
)

func (r radioService) SetFrequency(stream pb.RadioService_SetFrequencyServer) error {
	for {
		request, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		channel, err := r.station.Update(stream.Context(), &pb.UpdateChannelRequest{Channel: request.Channel, FrequencyHz: &request.FrequencyHz})
		if err != nil {
			return err
		}
		if err := stream.Send(&pb.SetFrequencyResponse{Channel: channel.Name, FrequencyHz: channel.GetFrequencyHz()}); err != nil {
			return err
		}
	}
}

func (r radioService) UpdateChannel(ctx context.Context, request *pb.UpdateChannelRequest) (*pb.UpdateChannelResponse, error) {
	channel, err := r.station.Update(ctx, request)
	return &pb.UpdateChannelResponse{Channel: channel}, err
}
