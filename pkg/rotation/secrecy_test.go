package rotation

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// If Q is independent of the key, undoing it on any guess gives a uniformly random direction, as y/‖y‖ is. A guess
// turns the true key's signs into the guessed ones.
type guess func(random *Random, signs []float64) []float64

func rightKey(_ *Random, signs []float64) []float64 { return signs }

func unrelatedKey(random *Random, signs []float64) []float64 {
	return keySigns(randomKey(random, len(signs)), 0, len(signs))
}

func oneBitWrong(random *Random, signs []float64) []float64 {
	signs = slices.Clone(signs)
	signs[rand.New(random).IntN(len(signs))] *= -1
	return signs
}

// moments returns statistics of a direction u, each of which has mean zero if u is uniform and independent of the keys.
func moments(u, key, guessed []float64) map[string]float64 {
	d := float64(len(u))
	alongKey, alongGuess, fourth := floats.Dot(u, key), floats.Dot(u, guessed), 0.0
	for _, x := range u {
		fourth += x * x * x * x
	}
	m := map[string]float64{
		"sum": floats.Sum(u), "first": u[0], "last": u[len(u)-1], "first squared": d*u[0]*u[0] - 1,
		"neighbours": floats.Dot(u[1:], u[:len(u)-1]), "fourth powers": fourth*(d+2)/3 - 1,
		"along the key": alongKey, "along the key, squared": alongKey*alongKey - 1,
		"along the guess": alongGuess, "along the guess, squared": alongGuess*alongGuess - 1,
	}
	// The samples whose index has the same digit in base 8 form a row, a column or a larger part. Its share of the
	// squared length has a beta distribution.
	for stride := 1; stride < len(u); stride *= 8 {
		var shares, expected [8]float64
		for i, x := range u {
			shares[i/stride%8] += x * x
			expected[i/stride%8] += 1 / d
		}
		spread, variance := 0.0, 0.0
		for i, p := range expected {
			spread += (shares[i] - p) * (shares[i] - p)
			variance += p * (1 - p) / (d/2 + 1)
		}
		m[fmt.Sprintf("variance of shares at stride %d", stride)] = spread/variance - 1
	}
	return m
}

// departure undoes each block's Q on a guess, and returns the statistic that is farthest from a uniform direction's:
// its name, its mean, and how many standard errors that is.
func departure(c Config, m message, key []byte, random *Random, g guess) (name string, mean, errors float64) {
	values := map[string][]float64{}
	for _, b := range twinBlocks(c, len(m.norms)*c.Dim) {
		signs := keySigns(key, b.start, b.dim)
		guessed := g(random, signs)
		for name, value := range moments(unit(b.read(&m.coefficients).undo(guessed)), signs, guessed) {
			values[name] = append(values[name], value)
		}
	}
	for statistic, v := range values {
		average, deviation := stat.MeanStdDev(v, nil)
		if z := math.Abs(average) / (stat.StdErr(deviation, float64(len(v))) + 1e-9); !(z <= errors) {
			name, mean, errors = statistic, average, z
		}
	}
	return name, mean, errors
}

// suspicious is the number of standard errors that separates the safe schemes from the others.
const suspicious = 5

// auditSamples gives as many blocks as are affordable, and never too few to expose Cross.
func auditSamples(c Config) int {
	switch {
	case c.Dim > 256:
		return 250 * c.Dim
	case c.Dim > 64 || testing.Short():
		return 600 * c.Dim
	default:
		return 4000 * c.Dim
	}
}

func checkUniform(t *testing.T, r *Rotation, random *Random, y []float32, guesses ...guess) {
	key := randomKey(random, len(y))
	m := rotate(t, r, y, key, random)
	for i, g := range guesses {
		if name, mean, errors := departure(r.config, m, key, random, g); !(errors < suspicious) {
			t.Errorf("guess %d: %q is off by %.3f, which is %.1f standard errors", i, name, mean, errors)
		}
	}
}

func TestWrongKeyLooksRightUnderSafeSchemes(t *testing.T) {
	safe := slices.Concat(classicConfigs, configs(Sealed, 8, 16, 24, 64), configs(Householder, 1, 2, 3, 8, 21))
	if !testing.Short() {
		safe = slices.Concat(safe, configs(Sealed, 32, 40, 128, 256, 1024), configs(Householder, 64))
	}
	forEach(t, safe, func(t *testing.T, r *Rotation, random *Random) {
		if r.config.Scheme.DisclosesKey() {
			t.Error("the scheme says that it discloses the key")
		}
		checkUniform(t, r, random, normals(random, auditSamples(r.config)), unrelatedKey, oneBitWrong)
	})
}

func TestWrongKeyShowsUnderCross(t *testing.T) {
	forEach(t, crossConfigs, func(t *testing.T, r *Rotation, random *Random) {
		if !r.config.Scheme.DisclosesKey() {
			t.Error("the scheme does not say that it discloses the key")
		}
		n := auditSamples(r.config)
		key := randomKey(random, n)
		m := rotate(t, r, normals(random, n), key, random)
		name, mean, errors := departure(r.config, m, key, random, unrelatedKey)
		if t.Logf("%q is off by %.3f, which is %.1f standard errors", name, mean, errors); !(errors > suspicious) {
			t.Error("the test does not tell cross from a safe scheme")
		}
		if r.config.Dim == 64 && math.Abs(mean+0.2) > 0.06 {
			t.Error("want a variance that is a fifth too small")
		}
	})
}

func TestWrongKeyShowsUnderASingleReflection(t *testing.T) {
	c, random := Config{Scheme: Householder, Dim: 8}, seeded(1)
	const n = 8 * 600
	y, key := normals(random, n), randomKey(random, n)
	for _, bare := range []bool{false, true} {
		bob := twinBob{random: rand.New(random), bare: bare}
		if name, _, errors := departure(c, bob.rotate(c, y, key), key, random, unrelatedKey); (errors > suspicious) != bare {
			t.Errorf("without the secret matrix: %v; %q is %.1f standard errors off", bare, name, errors)
		}
	}
}

// Everyone sees the norm of 0, and so knows y. Even the right key must then lead nowhere in particular.
func TestZeroBlocksKeepTheirKey(t *testing.T) {
	forEach(t, smallConfigs, func(t *testing.T, r *Rotation, random *Random) {
		guesses := []guess{rightKey}
		if !r.config.Scheme.DisclosesKey() {
			guesses = append(guesses, unrelatedKey)
		}
		checkUniform(t, r, random, make([]float32, 1000*r.config.Dim), guesses...)
	})
}
