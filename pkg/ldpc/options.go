package ldpc

import (
	"fmt"

	"github.com/crossrot/crossrot/internal/kernel"
	"github.com/crossrot/crossrot/internal/kernel/decode"
)

// Schedule is the order in which a decoder passes messages.
type Schedule string

const (
	// Layered lets each check see the messages of those before it.
	Layered Schedule = "layered"
	// Flooding updates all checks at once. It takes about twice the iterations, and runs in float64.
	Flooding Schedule = "flooding"
)

const float64Kernel = "float64"

// Options choose a decoder. The zero value is the fastest.
type Options struct {
	// Schedule is Layered if empty.
	Schedule Schedule
	// Kernel is "avx512", "avx2" or "generic" for the int16 decoder, which gives the same result on
	// each; "auto" or empty for the fastest of them; or "float64" for the slow reference decoder.
	Kernel string
}

// Kernel names the kernel that a decoder with these options runs on. It is "float64", whatever the
// options ask for, under the flooding schedule and for a code that is not quasi-cyclic.
func (c *Code) Kernel(options Options) (string, error) {
	if s := options.Schedule; s != "" && s != Layered && s != Flooding {
		return "", fmt.Errorf("unknown schedule %q; choose %s or %s", string(s), Layered, Flooding)
	}
	if options.Kernel == float64Kernel {
		return float64Kernel, nil
	}
	resolved, err := kernel.Resolve(kernel.Kernel(options.Kernel))
	if err != nil {
		return "", err
	}
	if options.Schedule == Flooding || !decode.Fits(c.lift, c.rows(), c.columns(), len(c.edges)) {
		return float64Kernel, nil
	}
	return string(resolved), nil
}
