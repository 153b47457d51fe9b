package ldpc_test

import (
	"testing"

	"github.com/crossrot/crossrot/pkg/ldpc"
)

func TestDegreesMatchThePlainMatrix(t *testing.T) {
	const lift, rows = 128, 40
	code, err := ldpc.Family().Lift(lift)
	if err != nil {
		t.Fatal(err)
	}
	counted := map[int]int{}
	for _, check := range code.Checks()[:code.CoreChecks()+rows*lift] {
		for _, bit := range check {
			counted[int(bit)]++
		}
	}
	degrees := code.Degrees(rows)
	for bit := range code.KeyBits() {
		if degrees[bit/lift] != counted[bit] {
			t.Fatalf("bit %d has degree %d, want %d", bit, degrees[bit/lift], counted[bit])
		}
	}
}
