//go:build !amd64 || purego

package lanes

import "github.com/crossrot/crossrot/internal/kernel"

func vectorOps(kernel.Kernel) *Ops { return nil }
