package reconcile_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/crossrot/crossrot/pkg/ldpc"
	"github.com/crossrot/crossrot/pkg/reconcile"
	"github.com/crossrot/crossrot/pkg/rotation"
)

// One frame at an SNR of 1/3, which grows until it decodes. must panics on an error.
func Example() {
	code := must(ldpc.Family().Lift(256))
	sealed := must(rotation.New(rotation.Config{}))
	bob := must(reconcile.NewBob(code, sealed))
	alice := must(reconcile.NewAlice(code, sealed, reconcile.DecoderOptions{}))
	defer alice.Release()

	const correlation = 0.5
	var reply reconcile.Reply
	for samples := code.CoreSamples() + 120*code.Lift(); reply.Outcome != reconcile.Verified; samples = 2 * code.Lift() {
		x, y := make([]float32, samples), make([]float32, samples)
		for i := range x {
			x[i] = float32(rand.NormFloat64())
			y[i] = x[i] + float32(math.Sqrt(3)*rand.NormFloat64())
		}
		var run reconcile.Run
		check(bob.Rotate(&run, y))
		step := must(bob.Step(correlation, false))

		check(alice.Rotate(run, x))
		reply = must(alice.Decode(step))

		check(bob.Receive(reply))
	}
	a, _ := alice.Result()
	b, _ := bob.Result()
	fmt.Println(bytes.Equal(a.Key, b.Key), b.KeyBits, b.DisclosedBits)
	// Output: true 9472 1368
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}
