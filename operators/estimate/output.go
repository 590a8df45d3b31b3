package estimate

import (
	"github.com/fuseline/fuseline/operators/internal/kalman"
	"github.com/fuseline/fuseline/operators/internal/tracker"
	"github.com/fuseline/fuseline/schemas"
)

// output builds the records of an estimate node in buffers that it reuses.
type output struct {
	values     []schemas.Value
	names      []schemas.Value
	covariance [kalman.MaxState * kalman.MaxState]float64
}

// reportFields follow the state's variables, in the order in which fill writes them.
func reportFields(variables int) schemas.Fields {
	names, number := schemas.ListOf(schemas.String.Type()), schemas.Float.Type().OrMissing()
	return schemas.Fields{
		schemas.Type{Kind: schemas.Matrix, Rows: variables, Cols: variables}.Field("covariance"),
		schemas.Float.Type().In("m").Field("bound"),
		schemas.Bool.Field("locked"),
		names.Field("excluded"), names.Field("corrected"), names.Field("faulty"),
		schemas.String.Type().OrMissing().Field("changed"), schemas.Bool.Type().OrMissing().Field("failed"),
		names.Field("sensors"), schemas.Vector.Field("pkld"), schemas.Vector.Field("pkld_limit"),
		schemas.Bool.Type().OrMissing().Field("alarm"),
		number.Field("gkld"), number.Field("gkld_limit"), number.Field("nis"), number.Field("nis_limit"),
	}
}

func (o *output) fill(s *tracker.State, r *tracker.Result) []schemas.Value {
	n, v := s.Belief.N, o.values[:0]
	o.names = o.names[:0]
	for i := range n {
		v = append(v, schemas.FloatValue(s.Belief.Mean[i]))
		copy(o.covariance[i*n:], s.Belief.Cov[i][:n])
	}
	v = append(v, schemas.MatrixValue(n, n, o.covariance[:]), schemas.FloatValue(r.Bound), schemas.BoolValue(s.Locked),
		o.list(r.Excluded), o.list(r.Corrected), o.faulty(&s.Health))
	var none schemas.Value
	if sensor := s.Health.Announce(); sensor != nil {
		v = append(v, schemas.StringValue(sensor.Name), schemas.BoolValue(sensor.Faulty))
	} else {
		v = append(v, none, none)
	}
	v = append(v, o.list(r.Sensors), schemas.VectorValue(r.PKLD), schemas.VectorValue(r.PKLDLimit))
	if r.Tested {
		v = append(v, schemas.BoolValue(r.Alarm), schemas.FloatValue(r.GKLD.Value), schemas.FloatValue(r.GKLD.Limit),
			schemas.FloatValue(r.NIS.Value), schemas.FloatValue(r.NIS.Limit))
	} else {
		v = append(v, none, none, none, none, none)
	}
	o.values = v
	return v
}

func (o *output) list(names []string) schemas.Value {
	first := len(o.names)
	for _, name := range names {
		o.names = append(o.names, schemas.StringValue(name))
	}
	return schemas.ListValue(o.names[first:])
}

func (o *output) faulty(h *tracker.Health) schemas.Value {
	first := len(o.names)
	for i := range h.Sensors {
		if h.Sensors[i].Faulty {
			o.names = append(o.names, schemas.StringValue(h.Sensors[i].Name))
		}
	}
	return schemas.ListValue(o.names[first:])
}
