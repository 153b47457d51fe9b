//go:build !purego

package kernel

import "golang.org/x/sys/cpu"

func vectorKernels() []Kernel {
	x86 := &cpu.X86
	if !x86.HasAVX2 || !x86.HasFMA || !x86.HasBMI2 || !x86.HasPOPCNT {
		return nil
	}
	if x86.HasAVX512F && x86.HasAVX512BW && x86.HasAVX512DQ && x86.HasAVX512VL {
		return []Kernel{AVX512, AVX2}
	}
	return []Kernel{AVX2}
}
