package site

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/user"
	"slices"
	"time"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
)

// DefaultWarm is how much history fills new nodes in a swap, unless another length is asked for.
const DefaultWarm = 5 * time.Minute

// Abilities is what a worker tells its group about itself.
type Abilities struct {
	Format    int      `json:"format"`
	Worker    string   `json:"worker"`
	Operators []string `json:"operators"`
}

// OwnAbilities describes this process.
func OwnAbilities() Abilities {
	host, _ := os.Hostname() // it may stay empty
	return Abilities{Format: 1, Worker: fmt.Sprintf("%s/%d", host, os.Getpid()), Operators: operators.Names()}
}

// Worker is a member of the site's group.
type Worker struct {
	Abilities
	Tasks []int32
}

// Workers lists the running workers. During a rebalance it waits, since the broker then tells little about them.
func (s Site) Workers(ctx context.Context) ([]Worker, error) {
	for {
		group, err := s.Client.DescribeGroup(ctx, s.Group())
		if err != nil {
			return nil, err
		}
		if group.State == "Stable" || len(group.Members) == 0 {
			return workersOf(group), nil
		}
		if !pace.Sleep(ctx, 100*time.Millisecond) {
			return nil, fmt.Errorf("the workers are still rebalancing: %w", context.Cause(ctx))
		}
	}
}

func workersOf(group kafka.Group) []Worker {
	var workers []Worker
	for _, m := range group.Members {
		w := Worker{Tasks: m.Tasks}
		if json.Unmarshal(m.UserData, &w.Abilities) == nil {
			workers = append(workers, w)
		}
	}
	return workers
}

// Vet refuses a version that a running worker could not run. It returns the workers.
func (s Site) Vet(ctx context.Context, plan *graph.Plan) ([]Worker, error) {
	if plan.Name != s.Name {
		return nil, fmt.Errorf("refused: the pipeline's name changed from %q to %q, and a name cannot be swapped", s.Name, plan.Name)
	}
	workers, err := s.Workers(ctx)
	for _, w := range workers {
		for _, n := range plan.Nodes {
			if !slices.Contains(w.Operators, n.Op) {
				return nil, fmt.Errorf("refused: node %q needs operator %q, which worker %s lacks; upgrade the workers first", n.Name, n.Op, w.Worker)
			}
		}
	}
	return workers, err
}

// Outcome is how far a swap has come.
type Outcome struct {
	Activation
	Tasks int32
	// Switches has an entry for each task that has switched.
	Switches map[int32]Switch
	// Unattended means that no worker was running. The version is run by the next to start.
	Unattended bool
}

// Prepare vets a version and creates its topics, so that it can be published.
func (s Site) Prepare(ctx context.Context, plan *graph.Plan) (Outcome, error) {
	workers, err := s.Vet(ctx, plan)
	if err != nil {
		return Outcome{}, err
	}
	topics, err := s.Ensure(ctx, plan)
	return Outcome{Tasks: topics.Tasks, Switches: map[int32]Switch{}, Unattended: len(workers) == 0}, err
}

// Swap publishes a version and waits until every task runs it. When the context
// ends first, the version stays published and the error names the missing tasks.
func (s Site) Swap(ctx context.Context, plan *graph.Plan, a Activation) (Outcome, error) {
	out, err := s.Prepare(ctx, plan)
	if err != nil {
		return out, err
	}
	a.ID, a.Version, a.Generation = rand.Text(), plan.Version, -1
	out.Activation = a
	log := &Log{Site: s}
	bounds, err := s.Client.Bounds(ctx, s.controlPartition())
	if err != nil {
		return out, err
	}
	log.next = bounds[s.controlPartition()].LastStable
	if err := s.Publish(ctx, plan, a); err != nil || out.Unattended {
		return out, err
	}
	err = out.await(ctx, log)
	if err != nil && ctx.Err() != nil {
		var missing []int32
		for task := range out.Tasks {
			if _, ok := out.Switches[task]; !ok {
				missing = append(missing, task)
			}
		}
		err = fmt.Errorf("version %s is published, but tasks %v have not switched to it in time; they will once their workers catch up", a.Version, missing)
	}
	return out, err
}

func (o *Outcome) await(ctx context.Context, log *Log) error {
	done := errors.New("done")
	find := func() bool {
		i := slices.IndexFunc(log.Activations, func(a Activation) bool { return a.ID == o.ID })
		if i >= 0 {
			o.Activation = log.Activations[i]
		}
		return i >= 0
	}
	log.OnSwitch = func(sw Switch) {
		if find() && sw.Generation >= o.Generation && sw.Version == o.Version {
			o.Switches[sw.Task] = sw
		}
	}
	err := log.Follow(ctx, func() error {
		if !find() {
			return nil
		}
		current, _ := log.Current()
		switch {
		case o.Refused != "":
			return fmt.Errorf("refused: %s; the former version goes on", o.Refused)
		case len(o.Switches) == int(o.Tasks):
			return done
		case current.Version != o.Version:
			return fmt.Errorf("version %s was overtaken by %s, which %s published at the same time; all workers go to that one", o.Version, current.Version, current.By)
		}
		return nil
	})
	if errors.Is(err, done) {
		return nil
	}
	return err
}

// Whoami names the user of this process, for the record of who swapped.
func Whoami() string {
	name := "unknown"
	if u, err := user.Current(); err == nil {
		name = u.Username
	}
	host, _ := os.Hostname() // it may stay empty
	return name + "@" + host
}
