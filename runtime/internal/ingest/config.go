// Package ingest bridges devices to the topics of a pipeline's sources.
//
// An input (mqtt.go, http.go, tcp.go) puts messages on its queue. Its writer takes them
// in order, has their routes turn them into records, and tells the input once Kafka has
// those. What cannot be used goes to the pipeline's rejects.
package ingest

import (
	"cmp"
	"fmt"
	"maps"
	"net"
	"slices"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/remote"
)

// Section is the pipeline's field that declares the inputs.
const Section = "ingest"

// These mirror schemas/ingest.cue.
type (
	inputConfig struct {
		MQTT *mqttConfig
		HTTP *httpConfig
		TCP  *tcpConfig
		To   map[string]routeConfig
		Keys map[string]string
	}
	routeConfig struct {
		Topic, Path, Key, Sequence string
		Only                       map[string][]any
	}
	mqttConfig struct {
		remote.MQTTBroker
		ClientID string
		Retained bool
	}
	httpConfig struct {
		listener
		Token *remote.Secret
	}
	tcpConfig struct {
		listener
		Frame *frameConfig
	}
)

// An input is one way in, with its routes.
type input struct {
	inputConfig
	name   string
	routes []*route
	frame  *frame
	socket net.Listener // of HTTP and TCP, once it is open
	queue  *queue
	// hadSession means that the MQTT broker has granted this bridge a subscription before.
	hadSession bool
}

// Check is a [graph.Check] of the inputs. It reads no secret.
func Check(plan *graph.Plan) []graph.Problem {
	_, problems := compile(plan)
	return problems
}

// Declared reports whether a plan has inputs.
func Declared(plan *graph.Plan) bool { return len(configsOf(plan)) > 0 }

func configsOf(plan *graph.Plan) (configs map[string]inputConfig) {
	_ = plan.Section(Section, &configs) // compile reports it
	return configs
}

// A place is a dotted path in the pipeline, at which mistakes are reported.
type place struct {
	path     string
	plan     *graph.Plan
	problems *[]graph.Problem
}

func (p place) in(name any) place {
	p.path = fmt.Sprint(p.path, ".", name)
	return p
}

func (p place) fail(format string, args ...any) {
	*p.problems = append(*p.problems, p.plan.Problemf(p.path, "%s: %s", p.path, fmt.Sprintf(format, args...)))
}

func (p place) check(err error) {
	if err != nil {
		p.fail("%v", err)
	}
}

func compile(plan *graph.Plan) (inputs []*input, problems []graph.Problem) {
	top := place{Section, plan, &problems}
	var configs map[string]inputConfig
	top.check(plan.Section(Section, &configs))
	taken := map[string]string{} // the input that has each port and MQTT session
	for _, name := range slices.Sorted(maps.Keys(configs)) {
		in, at := &input{inputConfig: configs[name], name: name}, top.in(name)
		claim := func(at place, what string) {
			if other, ok := taken[what]; ok {
				at.fail("input %q has %s too; give each its own", other, what)
			}
			taken[what] = name
		}
		listens := func(at place, l listener) {
			if l.check(at); !l.anyPort() {
				claim(at.in("listen"), "the address "+l.Listen)
			}
		}
		switch {
		case count(in.MQTT != nil, in.HTTP != nil, in.TCP != nil) != 1:
			at.fail("set exactly one of mqtt, http and tcp")
			continue
		case in.MQTT != nil:
			in.MQTT.ClientID = cmp.Or(in.MQTT.ClientID, "fuseline-"+plan.Name+"-"+name)
			at.in("mqtt").check(in.MQTT.Check())
			claim(at.in("mqtt").in("clientID"), fmt.Sprintf("the clientID %q at %s", in.MQTT.ClientID, in.MQTT.URL))
		case in.HTTP != nil:
			listens(at.in("http"), in.HTTP.listener)
			at.in("http").in("token").check(in.HTTP.Token.Check("token"))
		default:
			if listens(at.in("tcp"), in.TCP.listener); in.TCP.Frame != nil {
				in.frame = compileFrame(at.in("tcp").in("frame"), in.TCP.Frame)
			}
		}
		in.compileRoutes(at.in("to"))
		inputs = append(inputs, in)
	}
	return inputs, problems
}

func (in *input) compileRoutes(at place) {
	if len(in.To) == 0 {
		at.fail("names no source, so nothing would be taken in")
	}
	for _, name := range slices.Sorted(maps.Keys(in.To)) {
		r := compileRoute(at.in(name), in, name)
		if r == nil {
			continue
		}
		for _, other := range in.routes {
			// MQTT lets a broker send a message once for each subscription that it matches.
			if in.MQTT != nil && r.patterns[0].filter() != other.patterns[0].filter() && r.patterns[0].overlaps(other.patterns[0]) {
				at.in(name).in("topic").fail("overlaps %q, so messages could come twice; give both the same wildcards, and choose with `only`", other.Topic)
			}
		}
		in.routes = append(in.routes, r)
	}
}

func count(conditions ...bool) (n int) {
	for _, c := range conditions {
		if c {
			n++
		}
	}
	return n
}
