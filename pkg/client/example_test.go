package client_test

import (
	"context"
	"fmt"
	"log"

	"github.com/crossrot/crossrot/pkg/api"
	"github.com/crossrot/crossrot/pkg/client"
)

// Bob's client. Alice's does the same at her daemon, with her samples and the same id.
func Example() {
	var samples []float32 // from the receiver

	config, err := client.LoadTLS("certs/bob-client")
	if err != nil {
		log.Fatal(err)
	}
	bob, err := client.Dial("127.0.0.1:7402", config)
	if err != nil {
		log.Fatal(err)
	}
	ctx, batch := context.Background(), client.Batch{ID: "run-1", Samples: int64(len(samples))}
	var frames []*api.Frame
	summary, err := bob.Reconcile(ctx, batch, client.Slice(samples), func(frame *api.Frame) error {
		frames = append(frames, frame)
		return nil
	})
	if err != nil {
		log.Fatal(err) // bob.Fetch gets the frames that were finished
	}
	fmt.Println(len(frames), "frames at net efficiency", summary.GetNetEfficiency())

	// Once the frames are safe, the daemon can forget them.
	if err := bob.Release(ctx, batch.ID); err != nil {
		log.Fatal(err)
	}
}
