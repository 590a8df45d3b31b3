package core

import (
	"encoding/hex"
	"testing"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/pipetest"
	"github.com/fuseline/fuseline/schemas"
)

// storedStates are version 0 of the encodings that no operator's example reaches,
// after x was 1, 2, 3 and 4 at one record a second. To change one, raise StateVersion.
var storedStates = []struct{ node, state string }{
	{`op: "aggregate", size: "3s", step: "1s", set: v: "[count(), sum(x), mean(x), std(x), max(x), last(x), median(x)]"`,
		"80a0d9e61d06ffcfacf30e04040000000000001440040a040000000000001440040000000000000440000000000000e03f04040604040680" +
			"f882ad1602020000000000000040020002020000000000000840040602000000000000084002000000000000084000000000000000000204" +
			"0602040680f882ad160202000000000000084002000202000000000000104004080200000000000010400200000000000010400000000000" +
			"00000002040802040880a0d9e61d02020000000000001040020404"},
	{`op: "window", size: "2s", step: "1s"`,
		"0480f882ad1680a8d6b907040000000000000840000000000000104080a0d9e61d80c8afa025"},
	{`op: "window", count: 3, step: 2`,
		"0480f882ad1680a8d6b907040000000000000840000000000000104080a0d9e61d0002"},
}

func TestStoredStateStaysReadable(t *testing.T) {
	for _, fixture := range storedStates {
		built, _ := pipetest.Plan(t, scene{schema: "x: int"}.text(fixture.node)).Nodes[0].Build()
		op := built.(operators.Stateful)
		if got := encoded(t, countToFour(t, op)); got != fixture.state {
			t.Errorf("%s\nnow stores %s", fixture.node, got)
			continue
		}
		data, _ := hex.DecodeString(fixture.state)
		read := op.NewState()
		if err := operators.Decode(data, read, 0); err != nil || encoded(t, read) != fixture.state {
			t.Errorf("%s\nis read back as %s, with error %v", fixture.node, encoded(t, read), err)
		}
		for n := range data {
			if operators.Decode(data[:n], op.NewState(), 0) == nil {
				t.Errorf("%s\naccepts a state cut to %d bytes", fixture.node, n)
			}
		}
	}
}

func countToFour(t *testing.T, op operators.Stateful) operators.State {
	c := &operators.Context{Key: "ann", State: op.NewState(), Out: func(schemas.Record) {}}
	for x := int64(1); x <= 4; x++ {
		c.Now = x * 1e9
		if timed, ok := op.(operators.Timed); ok {
			if timer, deadline := timed.Due(c.State); min(timer, deadline) <= c.Now {
				if err := timed.Fire(c, min(timer, deadline)); err != nil {
					t.Fatal(err)
				}
			}
		}
		if err := op.Process(c, 0, schemas.Record{Time: c.Now, Values: []schemas.Value{schemas.IntValue(x)}}); err != nil {
			t.Fatal(err)
		}
	}
	return c.State
}

func encoded(t *testing.T, s operators.State) string {
	data, err := operators.Encode(nil, s, 0)
	if err != nil {
		t.Fatal(err)
	}
	return hex.EncodeToString(data)
}
