// Command decode writes the assembly of internal/kernel/decode, which runs it with go generate.
// Each function mirrors the portable one of the same name there, bit for bit.
package main

import (
	"strings"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // instructions read best unqualified
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // as above
	"github.com/mmcloughlin/avo/reg"
)

// These repeat the sizes in layout.go and the shifts in arithmetic.go.
const (
	vectorBytes      = 64
	minProductDegree = 2
	maxProductDegree = 8
	tanhSegmentBits  = 7
	correctionShift  = 4

	edgeStart, edgeEnd, edgeWrapped, edgeBytes = 0, 4, 8, 12
)

// constant is an index into that package's table of constants.
type constant int

const (
	tanhEnd constant = iota
	minusTanhEnd
	tanhSlopes
	tanhBases
	tanhSlopeBytes
	tanhBaseBytes
	topBit
	atanhLinear
	atanhQuintic
	toByte
	fromByte
	maxInput
	minusMaxInput
	correctionEnd
	correctionScale
	maxChannel
	laneNumbers
	laneBits
)

func (c constant) address() Mem {
	return NewDataAddr(Symbol{Name: "·constants"}, int(c)*vectorBytes)
}

func main() {
	ConstraintExpr("amd64,!purego")
	for _, wide := range []bool{false, true} {
		newTarget(wide).productRow("weakRow", false)
		newTarget(wide).productRow("mediumRow", true)
		newTarget(wide).gather()
		newTarget(wide).scatter()
	}
	newTarget(false).quantize()
	newTarget(false).blend()
	newTarget(false).signs()
	newTarget(false).magnitude()
	Generate()
}

// sliceBase and sliceLength load the parts of a slice argument.
func sliceBase(name string) reg.Register   { return Load(Param(name).Base(), GP64()) }
func sliceLength(name string) reg.Register { return Load(Param(name).Len(), GP64()) }

// function starts one. The package declares it itself, with its own types, and go vet compares the two.
func (t *target) function(name, signature string) {
	TEXT(name+t.name(), NOSPLIT, "func"+strings.NewReplacer("vector", "[32]int16", "edge,", "[3]uint32,").Replace(signature))
}

func finish() {
	VZEROUPPER()
	RET()
}
