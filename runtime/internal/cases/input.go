package cases

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/schemas"
)

// maxRecords bounds the input of one source, which is held in memory.
const maxRecords = 1_000_000

// Items returns the case's input in the order in which it arrives: merged by time, but
// each source as it is written, so that a case can hold a straggler.
func (c *Case) Items(ctx context.Context, plan *graph.Plan) ([]replay.Item, error) {
	var items []replay.Item
	names := slices.AppendSeq(slices.Collect(maps.Keys(c.Input)), maps.Keys(c.Files))
	slices.Sort(names)
	for _, name := range names {
		source, err := plan.Source(name)
		if err != nil {
			return nil, faultf("input."+name, "%v", err)
		}
		var own []replay.Item
		if file, ok := c.Files[name]; ok {
			own, err = c.recorded(ctx, plan, source, file)
		} else {
			own, err = c.written(plan, source)
		}
		if err != nil {
			return nil, err
		}
		for i := range own {
			if own[i].Arrival = own[i].Place; i > 0 {
				own[i].Arrival = max(own[i].Arrival, own[i-1].Arrival)
			}
		}
		items = append(items, own...)
	}
	slices.SortStableFunc(items, func(a, b replay.Item) int { return cmp.Compare(a.Arrival, b.Arrival) })
	return items, nil
}

// recorded reads a file beside the pipeline, as a replay would.
func (c *Case) recorded(ctx context.Context, plan *graph.Plan, source *graph.Source, file string) (items []replay.Item, err error) {
	if paths := plan.Paths(); len(paths) > 0 && !filepath.IsAbs(file) {
		file = filepath.Join(filepath.Dir(paths[0]), file)
	}
	inputs := []replay.Input{{Source: source.Name, Path: file, Key: c.Key}}
	err = replay.Each(ctx, plan, inputs, replay.Options{}, func(item *replay.Item) error {
		kept := *item
		kept.Values, kept.Raw = schemas.AppendClones(nil, item.Values), nil
		if items = append(items, kept); len(items) > maxRecords {
			return fmt.Errorf("%s has more than %d records; score long recordings with evaluate", file, maxRecords)
		}
		return nil
	})
	if err != nil {
		return nil, faultf("input."+source.Name, "%v", err)
	}
	return items, nil
}

// written decodes the records in the case. They are in the schema's names and units,
// however the source's files are laid out.
func (c *Case) written(plan *graph.Plan, source *graph.Source) (items []replay.Item, err error) {
	decoder := codec.NewRecordDecoder(source.Fields)
	var at int64
	for i, r := range c.Input[source.Name] {
		fail := func(err error) error {
			return faultf(fmt.Sprintf("input.%s.%d", source.Name, i), "record %d of %q: %v", i+1, source.Name, err)
		}
		r = maps.Clone(r)
		if r == nil {
			return nil, fail(errors.New("it is null"))
		}
		if written, ok := r["time"]; ok {
			if at, err = instant(written, plan.Zone); err != nil {
				return nil, fail(err)
			}
		}
		every, count := int64(0), int64(1)
		if repeat, ok := r["repeat"]; ok && source.Fields.Index("repeat") < 0 {
			if every, count, err = repeats(repeat, at, plan.Zone); err != nil {
				return nil, fail(err)
			}
			delete(r, "repeat")
		}
		if int64(len(items))+count > maxRecords {
			return nil, fail(fmt.Errorf("the source would have more than %d records", maxRecords))
		}
		if err := checkNames(r, source.Fields); err != nil {
			return nil, fail(err)
		}
		item := replay.Item{Input: engine.Input{Source: source.Index, Origin: engine.Origin{Name: source.Name, Offset: int64(i + 1)}}}
		r["time"] = 0
		item.Raw, _ = json.Marshal(r) // it came from JSON
		var batch codec.Batch
		if item.Unreadable = decoder.Decode(&batch, &codec.Message{Data: item.Raw, Key: []byte(cmp.Or(c.Key, replay.DefaultKey))}); item.Unreadable == nil {
			item.Record = batch.Records[0]
		}
		for range count {
			item.Time, item.Place = at, at
			items, at = append(items, item), at+every
		}
	}
	return items, nil
}

func instant(written any, zone *time.Location) (int64, error) {
	return codec.ParseInstant(fmt.Sprint(written), zone)
}

// repeats reads {every, until} or {every, count}. Until itself is left out, so the next record can start there.
func repeats(written any, from int64, zone *time.Location) (every, count int64, err error) {
	settings, _ := written.(map[string]any)
	step, _ := schemas.ParseDuration(fmt.Sprint(settings["every"]))
	if n, ok := settings["count"].(json.Number); ok {
		count, _ = n.Int64()
	} else if until, ok := settings["until"]; ok && step > 0 {
		end, err := instant(until, zone)
		if err != nil {
			return 0, 0, err
		}
		count = (end - from + int64(step) - 1) / int64(step)
	}
	if step <= 0 || count <= 0 || len(settings) != 2 {
		return 0, 0, errors.New(`write repeat as {every: "20ms", until: "3s"}, with until after the record's time, or as {every: "20ms", count: 150}`)
	}
	return int64(step), min(count, maxRecords+1), nil
}

// checkNames finds a misspelt field, which would otherwise be passed over.
func checkNames(r Record, fields schemas.Fields) error {
	names := append(fields.Names(), "key", "time")
	for _, name := range slices.Sorted(maps.Keys(r)) {
		if !slices.Contains(names, name) {
			return fmt.Errorf("unknown field %q%s (there are %.200s)", name, suggest.Hint(name, names), strings.Join(names, ", "))
		}
	}
	return nil
}
