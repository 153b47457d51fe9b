package ldpc

import (
	"math"

	"github.com/crossrot/crossrot/internal/bitvec"
)

// maxChannelLLR keeps infinities out of the sums, so that an infinite belief means a pinned bit.
const maxChannelLLR = 100

// maxProduct keeps atanh finite: no message is beyond ±35.
const maxProduct = 1 - 1e-15

// reference is the sum-product algorithm in float64, with no short cuts.
type reference struct {
	code     *Code
	flooding bool

	belief   []float64 // by key bit: its channel LLR plus all messages to it
	previous []float64 // the beliefs when a flooding iteration began
	message  []float64 // from checks to bits, check by check
	// known holds, by check, what it knows without the key bits: the sign of its syndrome bit,
	// times tanh(LLR/2) of its leaf if it has one.
	known []float64

	tanh, before []float64 // scratch for one check
}

func newReference(code *Code, flooding bool) *reference {
	degree := code.maxDegree()
	r := &reference{
		code: code, flooding: flooding,
		belief: make([]float64, code.KeyBits()),
		tanh:   make([]float64, degree), before: make([]float64, degree),
	}
	if flooding {
		r.previous = make([]float64, code.KeyBits())
	}
	return r
}

func (g *graph) maxDegree() (degree int) {
	for row := range g.rows() {
		degree = max(degree, len(g.row(row)))
	}
	return degree
}

func channelLLR(soft, scale float32) float64 {
	llr := float64(soft) * float64(scale)
	if math.IsNaN(llr) {
		return 0
	}
	return max(-maxChannelLLR, min(maxChannelLLR, llr))
}

func signOf(bit byte) float64 { return 1 - 2*float64(bit) }

func (r *reference) rowsInUse() int { return len(r.known) / r.code.lift }

func (r *reference) Start(soft []float32, scale float32, syndrome []byte) {
	for bit := range r.belief {
		if !r.code.punctured[bit/r.code.lift] {
			r.belief[bit], soft = channelLLR(soft[0], scale), soft[1:]
		}
	}
	for check := range r.code.CoreChecks() {
		r.known = append(r.known, signOf(bitvec.Get(syndrome, check)))
	}
	r.addMessages()
}

func (r *reference) Extend(soft []float32, scale float32, syndrome []byte) {
	for check, value := range soft {
		r.known = append(r.known, signOf(bitvec.Get(syndrome, check))*math.Tanh(channelLLR(value, scale)/2))
	}
	r.addMessages()
}

func (r *reference) addMessages() {
	missing := r.code.edgesBefore(r.rowsInUse())*r.code.lift - len(r.message)
	if len(r.message)+missing > cap(r.message) {
		defer clear(r.message) // append is about to leave these behind
	}
	r.message = append(r.message, make([]float64, missing)...)
}

func (r *reference) Pin(position int, bit byte) { r.belief[position] = math.Inf(int(signOf(bit))) }

func (r *reference) Iterate() {
	source := r.belief
	if r.flooding {
		copy(r.previous, r.belief)
		source = r.previous
	}
	message := r.message
	for row := range r.rowsInUse() {
		edges := r.code.row(row)
		for i := range r.code.lift {
			r.updateCheck(edges, i, r.known[row*r.code.lift+i], source, message)
			message = message[len(edges):]
		}
	}
}

// updateCheck tells each bit of a check what the others imply: tanh(message/2) is the product of
// tanh(LLR/2) over the others, each LLR taken without this check's last message.
func (r *reference) updateCheck(edges []edge, i int, known float64, source, message []float64) {
	product := known
	for k, e := range edges {
		r.tanh[k] = tanhHalf(source[r.code.bitOf(e, i)] - message[k])
		r.before[k] = product
		product *= r.tanh[k]
	}
	after := 1.0
	for k := len(edges) - 1; k >= 0; k-- {
		fresh := twiceAtanh(r.before[k] * after)
		r.belief[r.code.bitOf(edges[k], i)] += fresh - message[k]
		message[k] = fresh
		after *= r.tanh[k]
	}
}

// tanhHalf is tanh(x/2).
func tanhHalf(x float64) float64 {
	e := math.Exp(-math.Abs(x))
	return math.Copysign((1-e)/(1+e), x)
}

// twiceAtanh is the inverse of tanhHalf.
func twiceAtanh(t float64) float64 {
	t = max(-maxProduct, min(maxProduct, t))
	return math.Log((1 + t) / (1 - t))
}

func (r *reference) Satisfied() bool { return r.Unsatisfied() == 0 }

func (r *reference) Unsatisfied() (count int) {
	for row := range r.code.coreRows {
		for i := range r.code.lift {
			odd := flag(r.known[row*r.code.lift+i] < 0)
			for _, e := range r.code.row(row) {
				odd ^= flag(r.belief[r.code.bitOf(e, i)] < 0)
			}
			count += int(odd)
		}
	}
	return count
}

func (r *reference) Confidence() float64 {
	sum := 0.0
	for _, belief := range r.belief {
		if !math.IsInf(belief, 0) {
			sum += math.Abs(belief)
		}
	}
	return sum / float64(len(r.belief))
}

func (r *reference) Key(dst []byte) {
	for bit, belief := range r.belief {
		bitvec.Set(dst, bit, flag(belief < 0))
	}
}

func (r *reference) Wipe() {
	for _, values := range [][]float64{r.belief, r.previous, r.message, r.known, r.tanh, r.before} {
		clear(values)
	}
	r.message, r.known = r.message[:0], r.known[:0]
}
