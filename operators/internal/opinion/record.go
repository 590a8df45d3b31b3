package opinion

import (
	"gonum.org/v1/gonum/floats"

	"github.com/fuseline/fuseline/schemas"
)

// Verdict writes an opinion as the first fields of a record: the best class's label,
// its score, and the scores of all classes. The earlier class wins a tie.
type Verdict struct {
	classes []string
	scores  []schemas.Value
}

// NewVerdict returns a writer for opinions on these classes, and the fields that it writes.
func NewVerdict(classes []string) (Verdict, schemas.Fields) {
	var scores schemas.Fields
	for _, class := range classes {
		scores = append(scores, schemas.Float.Field(class))
	}
	return Verdict{classes, make([]schemas.Value, len(classes))},
		schemas.Fields{schemas.String.Field("label"), schemas.Float.Field("score"), schemas.StructOf(scores...).Field("scores")}
}

// Append adds the fields to dst. They are valid until the next call.
func (v Verdict) Append(dst []schemas.Value, scores []float64) []schemas.Value {
	for c, score := range scores {
		v.scores[c] = schemas.FloatValue(score)
	}
	best := floats.MaxIdx(scores)
	return append(dst, schemas.StringValue(v.classes[best]), v.scores[best], schemas.StructValue(v.scores))
}
