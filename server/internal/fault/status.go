package fault

import (
	"context"
	"errors"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"groundlink/internal/text"
)

var codeOf = map[Kind]codes.Code{
	Invalid:      codes.InvalidArgument,
	NotFound:     codes.NotFound,
	Exists:       codes.AlreadyExists,
	Precondition: codes.FailedPrecondition,
	OutOfRange:   codes.OutOfRange,
	Exhausted:    codes.ResourceExhausted,
	Unavailable:  codes.Unavailable,
}

// Status returns err as the API reports it. Nil is OK.
func Status(err error) *status.Status {
	if kind, classed := Of(err); classed {
		return status.New(codeOf[kind], text.Line(err.Error()))
	}
	if own, has := status.FromError(err); has {
		return own
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return status.FromContextError(err)
	}
	return status.New(codes.Internal, text.Line(err.Error()))
}
