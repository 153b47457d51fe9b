// Command lanes writes the assembly of internal/kernel/lanes. Each function here mirrors the portable one of the same
// name there, operation for operation, because the results must agree bit for bit.
// That package runs this one with go generate.
package main

import "github.com/mmcloughlin/avo/build"

func main() {
	build.ConstraintExpr("amd64,!purego")
	for _, t := range []target{{"AVX2", 8}, {"AVX512", 16}} {
		t.dot()
		t.scale()
		t.addScaled()
		t.reflect()
		t.normalize()
		t.finite()
		t.mul()
		t.addInner()
		t.subProducts()
		t.quantize()
		t.widen()
		t.signs()
		t.normals()
		t.load()
		t.store()
	}
	loadBytes()
	storeBytes()
	build.Generate()
}
