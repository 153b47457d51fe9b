package reconcile_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/crossrot/crossrot/pkg/reconcile"
)

// flip changes one bit of a field, or of one of its elements.
func flip(field reflect.Value, choice uint64) {
	if field.Kind() == reflect.Slice {
		if field.Len() == 0 {
			return
		}
		field = field.Index(int((choice >> 6) % uint64(field.Len())))
	}
	if field.Kind() == reflect.Bool {
		field.SetBool(!field.Bool())
		return
	}
	bit := uint64(1) << (choice % uint64(field.Type().Bits()))
	switch field.Kind() {
	case reflect.Int:
		field.SetInt(field.Int() ^ int64(bit))
	case reflect.Float32:
		field.SetFloat(float64(math.Float32frombits(math.Float32bits(float32(field.Float())) ^ uint32(bit))))
	case reflect.Float64:
		field.SetFloat(math.Float64frombits(math.Float64bits(field.Float()) ^ bit))
	default:
		field.SetUint(field.Uint() ^ bit)
	}
}

func fieldsOf(messages ...any) (fields []reflect.Value) {
	for _, message := range messages {
		for _, field := range reflect.ValueOf(message).Elem().Fields() {
			fields = append(fields, field)
		}
	}
	return fields
}

var bobsFields, allFields = len(fieldsOf(&reconcile.Run{}, &reconcile.Step{})), len(fieldsOf(&reconcile.Run{}, &reconcile.Step{}, &reconcile.Reply{}))

// runDamaged runs a frame of two steps with one bit flipped in one, and reports whether it gave a key.
func runDamaged(t *testing.T, damagedStep, field int, choice uint64) (verified bool) {
	p := defaultParties(t, 1)
	defer p.alice.Release()
	for number, rows := range []int{60, 120} {
		sent := p.bobsTurn(rows, 9, number == 1)
		if number == damagedStep && field < bobsFields {
			flip(fieldsOf(&sent.run, &sent.step)[field], choice)
		}
		reply, err := p.alicesTurn(sent)
		if number == damagedStep && field >= bobsFields {
			flip(fieldsOf(&reply)[field-bobsFields], choice)
		}
		if err != nil || p.bob.Receive(reply) != nil || reply.Outcome != reconcile.Stalled {
			break
		}
	}
	a, _ := p.alice.Result()
	b, _ := p.bob.Result()
	if a.Verified && !bytes.Equal(a.Key, p.bob.Word()) || b.Verified && (!a.Verified || a.DisclosedBits != b.DisclosedBits) {
		t.Fatalf("step %d, field %d, choice %d: the sides disagree on a verified frame", damagedStep, field, choice)
	}
	return b.Verified
}

func TestAFlippedBitNeverGivesTwoKeys(t *testing.T) {
	tries := 12
	if testing.Short() {
		tries = 1
	}
	random := rand.New(rand.NewPCG(1, 2))
	outcomes := map[bool]int{}
	for step := range 2 {
		for field := range allFields {
			for range tries {
				outcomes[runDamaged(t, step, field, random.Uint64())]++
			}
		}
	}
	if outcomes[true] == 0 || outcomes[false] == 0 {
		t.Errorf("some flips should be harmless and some fatal: %v", outcomes)
	}
}

func FuzzDamagedMessage(f *testing.F) {
	f.Add(false, uint8(1), uint64(30))
	f.Add(true, uint8(4), uint64(63))
	f.Fuzz(func(t *testing.T, second bool, field uint8, choice uint64) {
		runDamaged(t, map[bool]int{true: 1}[second], int(field)%allFields, choice)
	})
}
