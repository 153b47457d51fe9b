package lanes

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/crossrot/crossrot/internal/kernel"
)

// Sampling cannot reach seven standard deviations, so this picks random words from every octave of the radius and
// compares them with the Box–Muller transform in float64.
func TestNormalsAreExactOutToTheTails(t *testing.T) {
	const pairs = 40 * 32
	source, random := rand.New(rand.NewPCG(1, 2)), make([]byte, 128*pairs)
	want := make([][Width][2]float64, pairs)
	for i := range pairs {
		for l := range Width {
			radial, angular, mirror := source.Uint64()>>(25+i%40), source.Int32N(1<<24)-1<<23, source.Uint32N(2)
			if i == 0 {
				radial, angular = 1<<39-1-uint64(l/2), []int32{-1 << 23, 1<<23 - 1}[l%2]
			}
			binary.LittleEndian.PutUint32(random[128*i+4*l:], uint32(radial>>8)<<1|mirror)
			binary.LittleEndian.PutUint32(random[128*i+4*l+64:], uint32(angular)<<8|uint32(radial&0xff))
			want[i][l] = [2]float64{-2 * math.Log((float64(radial)+0.5)/(1<<39)), (float64(angular) + 0.5) * math.Pi / (1 << 24)}
			if mirror == 1 {
				want[i][l][1] = math.Pi - want[i][l][1]
			}
		}
	}
	for _, k := range kernel.Available() {
		got, farthest := make([]Vec, 2*pairs), 0.0
		For(k).Normals(got, random)
		for i := range pairs {
			for l := range Width {
				x, y := float64(got[2*i][l]), float64(got[2*i+1][l])
				square, angle := x*x+y*y, math.Atan2(y, x)
				wantSquare, wantAngle := want[i][l][0], want[i][l][1]
				if !(math.Abs(square-wantSquare) < 1e-6*(1+wantSquare)) || square > 0 && math.Abs(math.Remainder(angle-wantAngle, 2*math.Pi)) > 1e-6 {
					t.Fatalf("%s: squared radius %g at angle %g; want %g at %g", k, square, angle, wantSquare, wantAngle)
				}
				farthest = max(farthest, math.Abs(x))
			}
		}
		if farthest < 7.4 {
			t.Errorf("%s: the tails end at %.2f", k, farthest)
		}
	}
}
