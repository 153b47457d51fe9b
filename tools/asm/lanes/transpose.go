package main

import (
	"fmt"

	. "github.com/mmcloughlin/avo/build"   //nolint:revive // instructions read best unqualified
	. "github.com/mmcloughlin/avo/operand" //nolint:revive // as above
)

// riffle interleaves the first half of the registers with the second, rounds times over. Each round rotates the bits of
// every element's index left by one, so log2(rows) rounds transpose a matrix.
func riffle(in []vector, rounds int, register func() vector, low, high func(...Op)) []vector {
	for range rounds {
		var out []vector
		for i, first := range in[:len(in)/2] {
			second, lows, highs := in[len(in)/2+i], register(), register()
			low(second, first, lows)
			high(second, first, highs)
			out = append(out, lows, highs)
		}
		in = out
	}
	return in
}

// blockWalker returns a function that gives, call after call, the same place in each of the blocks in turn.
func blockWalker(blocks cursor, stride Op) func() Mem {
	pointer, started := GP64(), false
	MOVQ(blocks.Base, pointer)
	return func() Mem {
		if started {
			ADDQ(stride, pointer)
		}
		started = true
		return Mem{Base: pointer}
	}
}

// transposer starts a function that moves whole groups of columns between lanes and blocks that lie stride bytes apart.
func transposer(name, signature string, columns int) (stride Op) {
	TEXT(name, NOSPLIT, "func"+signature)
	Doc(fmt.Sprintf("%s transposes %d numbers of all 16 blocks at a time. The blocks lie stride bytes apart.", name, columns))
	Pragma("noescape")
	return Load(Param("stride"), GP64())
}

// load puts four floats of block b in quarter b/4 of register b%4, and transposes within the quarters.
func (t target) load() {
	stride := transposer("load"+t.name, "(dst [][16]float32, src []float32, stride int)", 4)
	dst, src := vecs("dst", 0), cursor{base("src"), 4}
	loop(length("dst"), 4, []cursor{dst, src}, func() {
		next := blockWalker(src, stride)
		t.eachPart(func(lane int) {
			rows := []vector{t.register(), t.register(), t.register(), t.register()}
			for block := range t.lanes {
				row, quarter := rows[block%4], U8(block/4)
				switch {
				case quarter == 0 && t.lanes == 16:
					VBROADCASTF32X4(next(), row)
				case quarter == 0:
					VBROADCASTF128(next(), row)
				case t.lanes == 16:
					VINSERTF32X4(quarter, next(), row, row)
				default:
					VINSERTF128(quarter, next(), row, row)
				}
			}
			for i, column := range riffle(rows, 2, t.register, VUNPCKLPS, VUNPCKHPS) {
				VMOVUPS(column, dst.at(i).Offset(4*lane))
			}
		})
	})
	done()
}

func (t target) store() {
	stride := transposer("store"+t.name, "(dst []float32, src [][16]float32, stride int)", 4)
	dst, src := cursor{base("dst"), 4}, vecs("src", 0)
	loop(length("src"), 4, []cursor{dst, src}, func() {
		next := blockWalker(dst, stride)
		t.eachPart(func(lane int) {
			rows := riffle(t.number(cursor{src.Offset(4 * lane), vecBytes}, 4), 2, t.register, VUNPCKLPS, VUNPCKHPS)
			for block := range t.lanes {
				row, quarter := rows[block%4], U8(block/4)
				switch {
				case quarter == 0:
					VMOVUPS(row.AsX(), next())
				case t.lanes == 16:
					VEXTRACTF32X4(quarter, row, next())
				default:
					VEXTRACTF128(quarter, row, next())
				}
			}
		})
	})
	done()
}

// loadBytes and storeBytes serve both targets. A register holds eight bytes each of two blocks, or one Bytes.
func loadBytes() {
	stride := transposer("loadBytesAVX", "(dst [][16]byte, src []byte, stride int)", 8)
	dst, src := byteVecs("dst", 0), cursor{base("src"), 1}
	loop(length("dst"), 8, []cursor{dst, src}, func() {
		next, pairs := blockWalker(src, stride), make([]vector, 8)
		for i := range pairs {
			pairs[i] = XMM()
			VMOVQ(next(), pairs[i])
			VMOVHPS(next(), pairs[i], pairs[i])
		}
		for i, column := range riffle(pairs, 4, XMM, VPUNPCKLBW, VPUNPCKHBW) {
			VMOVDQU(column, dst.at(i))
		}
	})
	RET()
}

func storeBytes() {
	stride := transposer("storeBytesAVX", "(dst []byte, src [][16]byte, stride int)", 8)
	dst, src := cursor{base("dst"), 1}, byteVecs("src", 0)
	loop(length("src"), 8, []cursor{dst, src}, func() {
		next, columns := blockWalker(dst, stride), make([]vector, 8)
		for i := range columns {
			columns[i] = XMM()
			VMOVDQU(src.at(i), columns[i])
		}
		for _, pair := range riffle(columns, 3, XMM, VPUNPCKLBW, VPUNPCKHBW) {
			VMOVQ(pair, next())
			VMOVHPS(pair, next())
		}
	})
	RET()
}
