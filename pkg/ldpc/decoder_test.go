package ldpc

import "testing"

func TestDecodesRandomWords(t *testing.T) {
	code := must(Family().Lift(128))
	f := newFrame(t, code, 127, snrAt(code, 127, 0.85), 1)
	for _, options := range []Options{{}, {Schedule: Flooding}} {
		if _, found := f.decode(t, options, 100); !found {
			t.Errorf("%+v: not decoded", options)
		}
	}
}
