package batch_test

import (
	"bytes"
	"math"
	"testing"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/crossrot/crossrot/internal/driver"
	"github.com/crossrot/crossrot/internal/protocol/pb"
)

// FuzzHostileMessages changes one message of a batch of any kind. Its type is chosen first, so that rare
// ones get their share. One of its fields takes any value, and then any bytes are merged into it.
func FuzzHostileMessages(f *testing.F) {
	const seed = 7
	// By kind of batch and type of message, the places of those that an honest batch sends.
	places := make([][][]int, len(simulatedKinds))
	for kind, newBatch := range simulatedKinds {
		types, sent, honest := map[[2]any]int{}, 0, newBatch(seed)
		honest.onSend(func(side int, message proto.Message) {
			name := [2]any{side, proto.MessageName(content(message))}
			if _, seen := types[name]; !seen {
				types[name], places[kind] = len(places[kind]), append(places[kind], nil)
				f.Add(uint8(kind), uint8(types[name]), uint8(sent), uint8(sent+kind), []int64{-1, 1, 1 << 30, math.MaxInt64}[sent%4], []byte{})
			}
			places[kind][types[name]], sent = append(places[kind][types[name]], sent), sent+1
		})
		must(f, honest.run(f.Context()))
	}
	f.Fuzz(func(t *testing.T, kind, messageType, which, field uint8, value int64, data []byte) {
		p, sent := pick(simulatedKinds, kind)(seed), 0
		target := pick(pick(pick(places, kind), messageType), which)
		p.onSend(func(_ int, message proto.Message) {
			if sent++; sent-1 == target {
				setField(content(message).ProtoReflect(), int(field), value)
				_ = proto.UnmarshalOptions{Merge: true}.Unmarshal(data, message) // what it has read so far is as good
			}
		})
		_ = p.run(t.Context()) // it may well fail
		checkKeys(t, p)
	})
}

func pick[T any](values []T, index uint8) T { return values[int(index)%len(values)] }

func checkKeys(t *testing.T, p *pair) {
	alices, bobs := p.clients[driver.Alice].frames, p.clients[driver.Bob].frames
	for side, frames := range [][]*pb.Frame{driver.Alice: alices, driver.Bob: bobs} {
		if p.configs[side].Header.GetKeyBlock() != nil && (len(frames) > 1 || len(frames) == 1 && !frames[0].GetSecret()) {
			t.Errorf("%s's client got other bits than a secret key", sideNames[side])
		}
	}
	for i := range min(len(alices), len(bobs)) {
		if a, b := alices[i].GetKey(), bobs[i].GetKey(); len(a) > 0 && len(b) > 0 && !bytes.Equal(a, b) {
			t.Errorf("frame %d has two keys", i)
		}
	}
}

// setField gives a field a value. A list gets one more element, or for a negative value loses half.
func setField(m protoreflect.Message, index int, value int64) {
	fields := m.Descriptor().Fields()
	if fields.Len() == 0 {
		return
	}
	switch field := fields.Get(index % fields.Len()); {
	case field.IsList() && value < 0:
		list := m.Mutable(field).List()
		list.Truncate(list.Len() / 2)
	case field.IsList():
		list := m.Mutable(field).List()
		if element := changed(list.NewElement(), index/fields.Len(), value); value%2 == 0 && list.Len() > 0 {
			list.Set(0, element)
		} else {
			list.Append(element)
		}
	case field.Message() != nil:
		changed(m.Mutable(field), index/fields.Len(), value)
	default:
		m.Set(field, changed(m.Get(field), 0, value))
	}
}

func changed(old protoreflect.Value, index int, value int64) protoreflect.Value {
	switch old := old.Interface().(type) {
	case protoreflect.Message:
		setField(old, index, value)
	case []byte:
		if value < 0 {
			return protoreflect.ValueOf(old[:len(old)/2])
		}
		return protoreflect.ValueOf(bytes.Repeat([]byte{byte(value)}, len(old)+int(value>>8%2)))
	case bool:
		return protoreflect.ValueOf(!old)
	case string:
		return protoreflect.ValueOf(string(rune(value)))
	case protoreflect.EnumNumber:
		return protoreflect.ValueOf(protoreflect.EnumNumber(value))
	case int32:
		return protoreflect.ValueOf(int32(value))
	case uint32:
		return protoreflect.ValueOf(uint32(value))
	case int64:
		return protoreflect.ValueOf(value)
	case uint64:
		return protoreflect.ValueOf(uint64(value))
	case float32:
		return protoreflect.ValueOf(float32(extreme(value)))
	case float64:
		return protoreflect.ValueOf(extreme(value))
	}
	return old
}

// extreme takes small integers to every magnitude, to the infinities and to NaN.
func extreme(value int64) float64 {
	if value%64 == 63 {
		return math.NaN()
	}
	return float64(value%5) * math.Pow(10, float64(value%4096)/8)
}
