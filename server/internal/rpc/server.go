// Package rpc offers a station as the groundlink.v1 API, over gRPC and over HTTP.
package rpc

import (
	"context"
	"errors"
	"log/slog"
	"runtime/debug"
	"time"

	middleware "github.com/grpc-ecosystem/go-grpc-middleware/v2"
	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/logging"
	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/recovery"
	"github.com/grpc-ecosystem/go-grpc-middleware/v2/interceptors/validator"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/health"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"

	pb "groundlink/api/groundlink/v1"
	"groundlink/internal/text"
	"groundlink/server/internal/fault"
	"groundlink/server/internal/station"
)

const (
	maxRequestBytes      = 1 << 20
	maxStreamsPerConnect = 1000
)

// NewServer returns a gRPC server for a station. Its calls end with UNAVAILABLE when running does.
func NewServer(running context.Context, s *station.Station, log *slog.Logger) *grpc.Server {
	logger := logging.LoggerFunc(func(ctx context.Context, level logging.Level, message string, fields ...any) {
		log.Log(ctx, slog.Level(level), message, fields...)
	})
	logged := []logging.Option{logging.WithLogOnEvents(logging.FinishCall), logging.WithLevels(levelOf)}
	recovered := recovery.WithRecoveryHandler(func(cause any) error {
		log.Error("a call panicked", "panic", cause, "stack", string(debug.Stack()))
		return status.Error(codes.Internal, "the server hit a bug; its log has the details")
	})
	server := grpc.NewServer(
		grpc.MaxRecvMsgSize(maxRequestBytes),
		grpc.MaxConcurrentStreams(maxStreamsPerConnect),
		grpc.WaitForHandlers(true),
		// Streams are silent between passes, and a NAT forgets a silent connection.
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: 30 * time.Second, Timeout: 20 * time.Second}),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: 5 * time.Second, PermitWithoutStream: true}),
		grpc.ChainUnaryInterceptor(
			logging.UnaryServerInterceptor(logger, logged...), recovery.UnaryServerInterceptor(recovered),
			validator.UnaryServerInterceptor(), unaryUntil(running)),
		grpc.ChainStreamInterceptor(
			logging.StreamServerInterceptor(logger, logged...), recovery.StreamServerInterceptor(recovered),
			validator.StreamServerInterceptor(), streamUntil(running)),
	)
	pb.RegisterRadioServiceServer(server, radioService{station: s})
	pb.RegisterStationServiceServer(server, stationService{station: s})
	pb.RegisterTrackingServiceServer(server, trackingService{station: s})
	checks := health.NewServer()
	for name := range server.GetServiceInfo() {
		checks.SetServingStatus(name, grpc_health_v1.HealthCheckResponse_SERVING)
	}
	grpc_health_v1.RegisterHealthServer(server, checks)
	reflection.Register(server)
	return server
}

func levelOf(code codes.Code) logging.Level {
	switch code {
	case codes.OK, codes.Canceled, codes.Unavailable:
		return logging.LevelDebug
	case codes.Internal, codes.Unknown:
		return logging.LevelError
	}
	return logging.LevelInfo
}

func unaryUntil(running context.Context) grpc.UnaryServerInterceptor {
	return func(ctx context.Context, request any, _ *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (response any, err error) {
		err = until(ctx, running, func(ctx context.Context) error {
			response, err = handle(ctx, request)
			return err
		})
		return response, err
	}
}

func streamUntil(running context.Context) grpc.StreamServerInterceptor {
	return func(service any, stream grpc.ServerStream, _ *grpc.StreamServerInfo, handle grpc.StreamHandler) error {
		return until(stream.Context(), running, func(ctx context.Context) error {
			return handle(service, &middleware.WrappedServerStream{ServerStream: stream, WrappedContext: ctx})
		})
	}
}

// until runs a call that also ends when the server stops, and gives its error a status code.
func until(ctx, running context.Context, call func(context.Context) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(running, cancel)()
	err := call(ctx)
	if err != nil && running.Err() != nil {
		return status.Error(codes.Unavailable, "the server is stopping")
	}
	return statusOf(err)
}

var codeOf = map[fault.Kind]codes.Code{
	fault.Invalid:      codes.InvalidArgument,
	fault.NotFound:     codes.NotFound,
	fault.Exists:       codes.AlreadyExists,
	fault.Precondition: codes.FailedPrecondition,
	fault.OutOfRange:   codes.OutOfRange,
	fault.Exhausted:    codes.ResourceExhausted,
	fault.Unavailable:  codes.Unavailable,
}

func statusOf(err error) error {
	if kind, classed := fault.Of(err); classed {
		return status.Error(codeOf[kind], text.Line(err.Error()))
	}
	if _, has := status.FromError(err); has {
		return err
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return status.FromContextError(err).Err()
	}
	return status.Error(codes.Internal, text.Line(err.Error()))
}
