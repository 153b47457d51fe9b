package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

const maxListLength = 10000

var errLongList = fmt.Errorf("a list holds at most %d numbers", maxListLength)

// numberList is a flag for numbers and FROM:STEP:TO ranges. Repeating the flag adds to the list.
type numberList []float64

func (l *numberList) Type() string { return "list" }

func (l *numberList) String() string {
	items := make([]string, len(*l))
	for i, number := range *l {
		items[i] = strconv.FormatFloat(number, 'g', -1, 64)
	}
	return strings.Join(items, ",")
}

func (l *numberList) Set(text string) error {
	for item := range strings.SplitSeq(strings.ReplaceAll(text, "−", "-"), ",") {
		numbers, err := parseListItem(item)
		if err != nil {
			return err
		}
		if len(*l)+len(numbers) > maxListLength {
			return errLongList
		}
		*l = append(*l, numbers...)
	}
	return nil
}

func parseListItem(item string) ([]float64, error) {
	var parts []float64
	for part := range strings.SplitSeq(item, ":") {
		number, err := strconv.ParseFloat(strings.TrimSpace(part), 64)
		if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
			return nil, fmt.Errorf("%q is not a number", part)
		}
		parts = append(parts, number)
	}
	switch len(parts) {
	case 1:
		return parts, nil
	case 3:
		return expandRange(parts[0], parts[1], parts[2])
	}
	return nil, fmt.Errorf("%q is not a range: write FROM:STEP:TO", item)
}

func expandRange(from, step, to float64) ([]float64, error) {
	const decimals = 1e12 // so that steps of 0.1 land on tenths
	steps := (to - from) / step
	switch {
	case step == 0 || steps < 0 || steps > 0 && steps < 1-1e-9:
		return nil, fmt.Errorf("steps of %g do not lead from %g to %g: write FROM:STEP:TO", step, from, to)
	case steps >= maxListLength:
		return nil, errLongList
	}
	numbers := make([]float64, int(steps+1e-9)+1)
	for i := range numbers {
		numbers[i] = from + float64(i)*step
		if math.Abs(numbers[i]) < 1000 {
			numbers[i] = math.Round(numbers[i]*decimals)/decimals + 0 // adding 0 turns −0 into 0
		}
	}
	return numbers, nil
}
