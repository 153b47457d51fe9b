package rotation

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// This file is docs/rotations.md in plain float64, a block at a time. It shares no code with the package.

func conj(a []float64) []float64 {
	c := scaled(-1, a)
	c[0] = a[0]
	return c
}

func scaled(by float64, v []float64) []float64 { return floats.ScaleTo(make([]float64, len(v)), by, v) }

// unit leaves a vector of zeros as it is.
func unit(v []float64) []float64 {
	if length := floats.Norm(v, 2); length > 0 {
		return scaled(1/length, v)
	}
	return v
}

func cayleyDickson(x, y []float64) []float64 {
	half := len(x) / 2
	if half == 0 {
		return []float64{x[0] * y[0]}
	}
	a, b, c, d := x[:half], x[half:], y[:half], y[half:]
	left, right := cayleyDickson(a, c), cayleyDickson(d, a)
	floats.Sub(left, cayleyDickson(conj(d), b))
	floats.Add(right, cayleyDickson(b, conj(c)))
	return append(left, right...)
}

// unitSigns remembers the sign in e_i·e_j = ±e_(i xor j), since the recursion is slow.
var unitSigns = func() (signs [8][8]float64) {
	for i := range 8 {
		for j := range 8 {
			a, b := make([]float64, 8), make([]float64, 8)
			a[i], b[j] = 1, 1
			signs[i][j] = cayleyDickson(a, b)[i^j]
		}
	}
	return signs
}()

func product(a, b []float64) []float64 {
	c := make([]float64, len(a))
	for i, x := range a {
		for j, y := range b {
			c[i^j] += unitSigns[i][j] * x * y
		}
	}
	return c
}

// inner is Σ conj(q_j)·v_j.
func inner(q, v []float64) []float64 {
	sum := make([]float64, 8)
	for j := 0; j < len(q); j += 8 {
		floats.Add(sum, product(conj(q[j:j+8]), v[j:j+8]))
	}
	return sum
}

// plusProducts is v_j + by·q_j·t for each j.
func plusProducts(v []float64, by float64, q, t []float64) []float64 {
	v = slices.Clone(v)
	for j := 0; j < len(q); j += 8 {
		floats.AddScaled(v[j:j+8], by, product(q[j:j+8], t))
	}
	return v
}

func pivot(q []float64) (direction []float64, length float64) {
	if length = floats.Norm(q[:8], 2); length == 0 {
		return []float64{1, 0, 0, 0, 0, 0, 0, 0}, 0
	}
	return unit(q[:8]), length
}

func peel(q, v []float64) []float64 {
	p, length := pivot(q)
	w, t := inner(q, v), inner(p, v[:8])
	floats.Add(t, w)
	return append(w, plusProducts(v[8:], -1/(1+length), q[8:], t)...)
}

// unpeel is the transpose of peel.
func unpeel(q, v []float64) []float64 {
	p, length := pivot(q)
	t := scaled(-1/(1+length), inner(q[8:], v[8:]))
	return plusProducts(append(product(p, t), v[8:]...), 1, q, floats.AddTo(make([]float64, 8), v[:8], t))
}

// twinBlock is one block of a run.
type twinBlock struct {
	scheme     Scheme
	dim, start int
	rowsFirst  bool
}

func (b twinBlock) of(run []float32) []float64 { return widened(run[b.start:][:b.dim]) }

func twinBlocks(c Config, samples int) (blocks []twinBlock) {
	for start := 0; start < samples; start += blocks[len(blocks)-1].dim {
		b := twinBlock{c.Scheme, min(c.Dim, samples-start), start, c.RowsFirst}
		for ; ; b.dim-- {
			if c.Scheme == Householder || c.Scheme == Sealed && b.dim%8 == 0 {
				break
			}
			if b.dim&(b.dim-1) == 0 && (c.Scheme != Sealed || b.dim < 8) {
				if b.dim <= 8 {
					b.scheme = Classic
				}
				break
			}
		}
		blocks = append(blocks, b)
	}
	return blocks
}

// stages lists the groups of indices that Classic and Cross rotate, stage by stage.
func (b twinBlock) stages() (stages [][][]int) {
	for stride := 1; stride == 1 || stride < b.dim; stride *= 8 {
		var groups [][]int
		for first := range b.dim {
			if first/stride%8 != 0 {
				continue
			}
			var group []int
			for i := first; i < b.dim && len(group) < 8; i += stride {
				group = append(group, i)
			}
			groups = append(groups, group)
		}
		stages = append(stages, groups)
	}
	if b.rowsFirst && len(stages) > 1 {
		stages[0], stages[1] = stages[1], stages[0]
	}
	return stages
}

func pick(v []float64, group []int) []float64 {
	picked := make([]float64, len(group))
	for i, index := range group {
		picked[i] = v[index]
	}
	return picked
}

func put(v []float64, group []int, values []float64) {
	for i, index := range group {
		v[index] = values[i]
	}
}

// twinMap is a block's Q, as the steps that make it up.
type twinMap []struct{ forward, backward func(v []float64) }

func (m *twinMap) add(forward, backward func(v []float64)) {
	*m = append(*m, twinMap{{forward, backward}}...)
}

func (m twinMap) apply(v []float64) []float64 {
	v = slices.Clone(v)
	for _, step := range m {
		step.forward(v)
	}
	return v
}

// undo applies the transpose of Q.
func (m twinMap) undo(v []float64) []float64 {
	v = slices.Clone(v)
	for _, step := range slices.Backward(m) {
		step.backward(v)
	}
	return v
}

// read takes one block's map off the front of the coefficients.
func (b twinBlock) read(coefficients *[]byte) (m twinMap) {
	next := func(n int) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = float64(int8((*coefficients)[i]))
		}
		*coefficients = (*coefficients)[n:]
		return unit(v)
	}
	switch b.scheme {
	case Sealed:
		for at := 0; at < b.dim; at += 8 {
			q := next(b.dim - at)
			m.add(func(v []float64) { copy(v[at:], peel(q, v[at:])) }, func(v []float64) { copy(v[at:], unpeel(q, v[at:])) })
		}
	case Householder:
		q := mat.NewDense(b.dim, b.dim, nil)
		for i := range b.dim {
			q.SetRow(i, next(b.dim))
		}
		m.add(func(v []float64) { copy(v, times(q, v)) }, func(v []float64) { copy(v, times(q.T(), v)) })
	default:
		for _, group := range slices.Concat(b.stages()...) {
			alpha := next(len(group))
			m.add(func(v []float64) { put(v, group, product(alpha, pick(v, group))) },
				func(v []float64) { put(v, group, product(conj(alpha), pick(v, group))) })
		}
	}
	return m
}

func times(a mat.Matrix, v []float64) []float64 {
	var result mat.VecDense
	result.MulVec(a, mat.NewVecDense(len(v), v))
	return result.RawVector().Data
}

func twinCorrelate(c Config, m message, x []float32) (dst []float64) {
	for i, b := range twinBlocks(c, len(x)) {
		dst = append(dst, scaled(float64(m.norms[i])/math.Sqrt(float64(b.dim)), b.read(&m.coefficients).apply(b.of(x)))...)
	}
	return dst
}

// twinBob is Bob's side. If bare, it leaves out Householder's secret matrix, which gives the key away.
type twinBob struct {
	message
	random *rand.Rand
	bare   bool
}

func (bob *twinBob) rotate(c Config, y []float32, key []byte) message {
	for _, b := range twinBlocks(c, len(y)) {
		bob.norms = append(bob.norms, float32(floats.Norm(b.of(y), 2)))
		switch direction, signs := unit(b.of(y)), keySigns(key, b.start, b.dim); b.scheme {
		case Sealed:
			bob.sealed(direction, signs)
		case Householder:
			bob.householder(direction, signs)
		default:
			bob.cross(b.stages(), direction, signs)
		}
	}
	return bob.message
}

func (bob *twinBob) send(v []float64) {
	for _, x := range scaled(127/floats.Norm(v, math.Inf(1)), v) {
		bob.coefficients = append(bob.coefficients, byte(int8(math.RoundToEven(x))))
	}
}

func (bob *twinBob) normals(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = bob.random.NormFloat64()
	}
	return v
}

func (bob *twinBob) cross(stages [][][]int, y, signs []float64) {
	for n, groups := range stages {
		for _, group := range groups {
			target := pick(signs, group)
			if n < len(stages)-1 {
				for i := range target {
					target[i] = math.Copysign(1, bob.random.NormFloat64())
				}
			}
			alpha := unit(product(target, conj(pick(y, group))))
			bob.send(alpha)
			put(y, group, product(alpha, pick(y, group)))
		}
	}
}

func (bob *twinBob) sealed(y, signs []float64) {
	for ; len(y) > 0; signs = signs[8:] {
		r, k := bob.normals(len(y)), float64(len(y)/8)
		mask := scaled(math.Sqrt(1-1/k), unit(plusProducts(r, -1, y, conj(inner(r, y)))))
		q := plusProducts(mask, 1/math.Sqrt(8*k), y, conj(signs[:8]))
		bob.send(q)
		y = unit(peel(q, y)[8:])
	}
}

func (bob *twinBob) householder(y, signs []float64) {
	dim := len(y)
	var qr mat.QR
	var g, r mat.Dense
	qr.Factorize(mat.NewDense(dim, dim, bob.normals(dim*dim)))
	qr.QTo(&g)
	qr.RTo(&r)
	g.Apply(func(i, j int, x float64) float64 {
		if bob.bare {
			return map[bool]float64{true: 1}[i == j]
		}
		return x * math.Copysign(1, r.At(j, j))
	}, &g)
	mirror := times(&g, y)
	floats.Sub(mirror, unit(signs))
	if floats.Norm(mirror, 2) > 1e-9 {
		mirror = unit(mirror)
		g.RankOne(&g, -2, mat.NewVecDense(dim, mirror), mat.NewVecDense(dim, times(g.T(), mirror)))
	}
	for i := range dim {
		bob.send(g.RawRowView(i))
	}
}
