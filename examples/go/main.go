// This example prints three frames and sends a command. Run it beside "groundlink demo".
package main

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"os"

	pb "groundlink/api/groundlink/v1"
	groundlink "groundlink/clients/go"
)

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	client, err := groundlink.AccessFromEnvironment().Dial(cmp.Or(os.Getenv("GROUNDLINK_SERVER"), groundlink.DefaultAddress))
	if err != nil {
		return err
	}
	defer client.Close()

	seen := 0
	for frame, err := range client.Frames(ctx, &pb.StreamFramesRequest{AfterSequence: new(uint64(0))}) {
		if err != nil {
			return err
		}
		fmt.Printf("frame %d %s %x\n", frame.Sequence, frame.Link, frame.Data)
		if seen++; seen == 3 {
			break
		}
	}

	command, err := client.Send(ctx, &pb.SendTelecommandRequest{Channel: "up", Payload: []byte{0xc0, 0xff, 0xee}}, nil)
	if err != nil {
		return err
	}
	fmt.Println("command", command.State)
	return nil
}
