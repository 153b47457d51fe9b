//go:build !amd64 || purego

package sweep

const noVectors = "this build has no vector kernels"

func insideAVX2([]float64, *[2]Pair) int              { panic(noVectors) }
func powersAVX2(*[4][4]float64, []float64, *[2]Pair)  { panic(noVectors) }
func affineAVX2(*float32, []float64, *[4]Pair)        { panic(noVectors) }
func laggedAVX2(*[1 + MaxShift][8]float32, []float32) { panic(noVectors) }
