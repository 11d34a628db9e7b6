package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	groundlink "groundlink/clients/go"
	"groundlink/internal/text"
)

// callTimeout bounds a call that does not wait for the spacecraft. It allows for a transceiver
// that has to finish a transmission first.
const callTimeout = time.Minute

// require marks flags that a command cannot do without.
func require(cmd *cobra.Command, flags ...string) {
	for _, flag := range flags {
		if err := cmd.MarkFlagRequired(flag); err != nil {
			panic(err)
		}
	}
}

// asClient makes cmd a client of a running server.
func asClient(cmd *cobra.Command, work func(ctx context.Context, client *groundlink.Client, args []string) error) *cobra.Command {
	cmd.Flags().SortFlags = false // so that the command's own come first
	address := cmd.Flags().String("server", cmp.Or(os.Getenv("GROUNDLINK_SERVER"), groundlink.DefaultAddress), "the server's `ADDRESS` (or GROUNDLINK_SERVER)")
	given := accessFlags(cmd)
	station := cmd.Flags().String("station", "", "on a hub, the `NAME` of the station that is meant")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		access := given.OrEnvironment()
		client, err := access.Dial(*address)
		if err != nil {
			return usageError{err}
		}
		defer client.Close()
		client.Interrupted = func(error) {
			fmt.Fprintf(cmd.ErrOrStderr(), "lost the server at %s; waiting for it\n", text.Line(*address))
		}
		ctx := cmd.Context()
		if *station != "" {
			ctx = metadata.AppendToOutgoingContext(ctx, groundlink.StationKey, *station)
		}
		err = work(ctx, client, args)
		if status.Code(err) == codes.Unauthenticated && access.Token == "" {
			return fmt.Errorf("the server at %s needs a token: make one there with groundlink token create, and give it in GROUNDLINK_TOKEN or --token", *address)
		}
		return explainCall(err, *address)
	}
	return cmd
}

// accessFlags takes no defaults from the environment, since --help would print the token.
func accessFlags(cmd *cobra.Command) *groundlink.Access {
	access, flags := &groundlink.Access{}, cmd.Flags()
	flags.StringVar(&access.Token, "token", "", "the `TOKEN`; GROUNDLINK_TOKEN keeps it from other users' sight")
	flags.StringVar(&access.CA, "ca", "", "use TLS, and trust this `CA`: a PEM file, a fingerprint, or system (or GROUNDLINK_CA)")
	flags.StringVar(&access.Certificate, "cert", "", "the client certificate's `FILE`, if the server asks for one (or GROUNDLINK_CERT)")
	flags.StringVar(&access.Key, "key", "", "the `FILE` of that certificate's key (or GROUNDLINK_KEY)")
	flags.StringVar(&access.Name, "as", "", "your `NAME`, on a server without tokens (or GROUNDLINK_CALLER)")
	return access
}

// briefly bounds work that makes short calls.
func briefly(work func(context.Context, *groundlink.Client, []string) error) func(context.Context, *groundlink.Client, []string) error {
	return func(ctx context.Context, client *groundlink.Client, args []string) error {
		ctx, cancel := context.WithTimeout(ctx, callTimeout)
		defer cancel()
		return work(ctx, client, args)
	}
}

// explainCall turns a gRPC status into one plain line.
func explainCall(err error, address string) error {
	failure, isStatus := status.FromError(err)
	switch {
	case err == nil || !isStatus:
		return err
	case failure.Code() == codes.Unavailable && isConnectionFailure(failure.Message()):
		return fmt.Errorf("no server answers at %s; start one with groundlink serve or groundlink demo, or give --server", address)
	case failure.Code() == codes.DeadlineExceeded:
		return fmt.Errorf("the server at %s did not answer in time; look at its log", address)
	}
	return errors.New(failure.Message())
}

// isConnectionFailure tells gRPC's own UNAVAILABLE from the server's, which names its cause.
func isConnectionFailure(message string) bool {
	return slices.ContainsFunc([]string{"connection error", "name resolver error", "dns: "}, func(opening string) bool {
		return strings.HasPrefix(message, opening)
	})
}
