package expression

import (
	"time"

	"github.com/fuseline/fuseline/schemas"
)

// nanoseconds is the type of times and durations. Its unit keeps them from being compared with seconds.
var nanoseconds = schemas.Int.Type().In("ns")

// calendar holds the functions of a local time. Days of the week run from Monday, 1, to Sunday, 7.
var calendar = map[string]func(t time.Time) int{
	"hour":    time.Time.Hour,
	"minute":  time.Time.Minute,
	"weekday": func(t time.Time) int { return (int(t.Weekday())+6)%7 + 1 },
	"month":   func(t time.Time) int { return int(t.Month()) },
	"year":    time.Time.Year,
	"day": func(t time.Time) int {
		y, m, d := t.Date()
		return int(time.Date(y, m, d, 0, 0, 0, 0, time.UTC).Unix() / (24 * 60 * 60))
	},
}

func init() {
	for name, fn := range calendar {
		define(name, "time?", func(c *compiler, _ string, args []term) term {
			return c.apply(schemas.Int.Type(), func(vs []value) value {
				return schemas.IntValue(int64(fn(c.local(vs[0]))))
			}, append(args, c.time())[0])
		})
	}
	for name, layout := range map[string]string{"date": time.DateOnly, "clock": "15:04"} {
		define(name, "time?", func(c *compiler, _ string, args []term) term {
			return c.apply(schemas.String.Type(), func(vs []value) value {
				return schemas.StringValue(c.local(vs[0]).Format(layout))
			}, append(args, c.time())[0])
		})
	}
	for name, unit := range map[string]struct {
		length time.Duration
		symbol string
	}{"millis": {time.Millisecond, "ms"}, "seconds": {time.Second, "s"}, "minutes": {time.Minute, "min"}, "hours": {time.Hour, "h"}} {
		define(name, "nanoseconds", func(c *compiler, _ string, args []term) term {
			t := c.arithmetic("/", args[0], literal(schemas.IntValue(int64(unit.length))))
			t.typ.Unit = unit.symbol
			return t
		})
	}
	define("duration", "string", func(c *compiler, _ string, args []term) term {
		return c.apply(nanoseconds, func(vs []value) value {
			d, err := schemas.ParseDuration(vs[0].Str())
			if err != nil {
				return c.frame.fail("%v", err)
			}
			return schemas.IntValue(int64(d))
		}, args...)
	})
	define("during", "string, string, time?", (*compiler).during)
}

func (c *compiler) local(t value) time.Time { return time.Unix(0, t.Int()).In(c.Zone) }

// during compares what the wall clock shows, so it is right on the nights when the clocks change.
func (c *compiler) during(_ string, args []term) term {
	return c.apply(schemas.Bool.Type(), func(vs []value) value {
		h, m, s := c.local(vs[2]).Clock()
		from, to, now := vs[0].Int(), vs[1].Int(), int64(h*3600+m*60+s)
		if from <= to {
			return schemas.BoolValue(from <= now && now < to)
		}
		return schemas.BoolValue(from <= now || now < to)
	}, c.secondOfDay(args[0]), c.secondOfDay(args[1]), append(args, c.time())[2])
}

func (c *compiler) secondOfDay(text term) term {
	return c.apply(schemas.Int.Type(), func(vs []value) value {
		s, layout := vs[0].Str(), "15:04"
		if s == "24:00" {
			return schemas.IntValue(24 * 3600)
		}
		if len(s) > len(layout) {
			layout = time.TimeOnly
		}
		t, err := time.Parse(layout, s)
		if err != nil {
			return c.frame.fail(`%.40q is not a time of day like "22:00"`, s)
		}
		return schemas.IntValue(int64(t.Hour()*3600 + t.Minute()*60 + t.Second()))
	}, text)
}
