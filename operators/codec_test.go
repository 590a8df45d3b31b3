package operators_test

import (
	"math"
	"slices"
	"testing"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

type sample struct {
	times  []int64
	values []schemas.Value
}

func (s *sample) Code(c *operators.Codec) {
	c.Times(&s.times)
	c.Values(&s.values)
}

func everyKind() *sample {
	return &sample{[]int64{math.MinInt64, -1, 0, math.MaxInt64}, []schemas.Value{
		{}, schemas.BoolValue(true), schemas.IntValue(-7), schemas.FloatValue(math.Inf(1)), schemas.StringValue("é"),
		schemas.VectorValue([]float64{1, 2}), schemas.MatrixValue(2, 1, []float64{3, 4}),
		schemas.ListValue([]schemas.Value{schemas.StructValue([]schemas.Value{schemas.IntValue(1), {}})}),
	}}
}

func TestStateComesBackAndEveryCutIsRefused(t *testing.T) {
	want := everyKind()
	data, err := operators.Encode(nil, want, 0)
	if err != nil {
		t.Fatal(err)
	}
	var got sample
	if err := operators.Decode(data, &got, 0); err != nil || !slices.Equal(got.times, want.times) || !slices.EqualFunc(got.values, want.values, schemas.Value.Equal) {
		t.Errorf("got %v, %v", got, err)
	}
	for n := range len(data) {
		if operators.Decode(data[:n], &sample{}, 0) == nil {
			t.Errorf("the first %d of %d bytes were accepted", n, len(data))
		}
	}
	if operators.Decode(append(data, 0), &sample{}, 0) == nil {
		t.Error("a byte too many was accepted")
	}
}

func TestNaNInStateIsReported(t *testing.T) {
	if _, err := operators.Encode(nil, &sample{values: []schemas.Value{schemas.VectorValue([]float64{math.NaN()})}}, 0); err == nil {
		t.Error("there is no error")
	}
}
