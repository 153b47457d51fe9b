package rotation_test

import (
	"fmt"
	"log"

	"github.com/crossrot/crossrot/pkg/rotation"
)

// Without noise, the signs of Alice's results are Bob's key bits.
func Example() {
	r, err := rotation.New(rotation.Config{Scheme: rotation.Sealed, Dim: 16})
	if err != nil {
		log.Fatal(err)
	}
	random := rotation.NewRandom()
	samples := make([]float32, 16)
	random.Normals(samples)

	// Bob. A real key comes from random.Read.
	key := []byte{0b00001111, 0b01010101}
	coefficientCount, normCount := r.Sizes(len(samples))
	coefficients, norms := make([]byte, coefficientCount), make([]float32, normCount)
	if err := r.Rotate(coefficients, norms, samples, key, random); err != nil {
		log.Fatal(err)
	}

	// Alice.
	soft := make([]float32, len(samples))
	if err := r.Correlate(soft, coefficients, norms, samples); err != nil {
		log.Fatal(err)
	}
	for _, value := range soft {
		if value < 0 {
			fmt.Print(1)
		} else {
			fmt.Print(0)
		}
	}
	// Output: 1111000010101010
}
