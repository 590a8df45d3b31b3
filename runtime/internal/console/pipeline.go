package console

import (
	"encoding/json"
	"net/http"
	"slices"

	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/schemas"
)

// part is a source, node or sink.
type part struct {
	Part   string          `json:"part"`
	Name   string          `json:"name"`
	Op     string          `json:"op,omitempty"`
	Topic  string          `json:"topic,omitempty"`
	From   []string        `json:"from"`
	Params json.RawMessage `json:"params,omitempty"`
	Fields []fieldView     `json:"fields"`
}

type fieldView struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

func (p *part) addFields(fields schemas.Fields) {
	for _, f := range fields {
		if !slices.ContainsFunc(p.Fields, func(known fieldView) bool { return known.Name == f.Name }) {
			p.Fields = append(p.Fields, fieldView{f.Name, f.Type.String()})
		}
	}
}

func (c *Console) pipeline(http.ResponseWriter, *http.Request, access.User) (any, error) {
	plan, _ := c.worker.Current()
	var parts []*part
	add := func(p part) *part {
		p.From, p.Fields = []string{}, []fieldView{}
		parts = append(parts, &p)
		return &p
	}
	for _, s := range plan.Sources {
		add(part{Part: "source", Name: s.Name, Topic: s.Topic, Params: s.Settings}).addFields(s.Fields)
	}
	for _, n := range plan.Nodes {
		p := add(part{Part: "node", Name: n.Name, Op: n.Op, Params: n.Params})
		p.addFields(n.Fields)
		for _, edge := range n.From {
			p.From = append(p.From, edge.Name)
		}
	}
	sinks := map[string]*part{}
	for _, s := range plan.Sinks {
		if sinks[s.Name] == nil {
			sinks[s.Name] = add(part{Part: "sink", Name: s.Name, Topic: s.Topic})
		}
		sinks[s.Name].addFields(s.Fields)
		sinks[s.Name].From = append(sinks[s.Name].From, s.From)
	}
	return map[string]any{"version": plan.Version, "parts": parts, "graphs": plan.Graphs()}, nil
}
