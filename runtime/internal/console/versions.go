package console

import (
	"context"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/diff"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

type versionView struct {
	Generation int64     `json:"generation"`
	Version    string    `json:"version"`
	Published  time.Time `json:"published"`
	By         string    `json:"by"`
	How        string    `json:"how"`
	Current    bool      `json:"current"`
	Refused    string    `json:"refused,omitempty"`
}

func (c *Console) readLog(ctx context.Context) (*site.Log, error) {
	log := &site.Log{Site: c.worker.Site}
	return log, log.Update(ctx)
}

func (c *Console) versions(_ http.ResponseWriter, r *http.Request, _ access.User) (any, error) {
	log, err := c.readLog(r.Context())
	if err != nil {
		return nil, err
	}
	current, err := log.Current()
	var views []versionView
	for _, a := range slices.Backward(log.Activations) {
		views = append(views, versionView{a.Generation, a.Version, a.Time.UTC(), a.By, a.How, a.Generation == current.Generation, a.Refused})
	}
	return views, err
}

// changes tells how an activation differs from the one that was in force before it.
func (c *Console) changes(_ http.ResponseWriter, r *http.Request, _ access.User) (any, error) {
	ctx, generation := r.Context(), r.URL.Query().Get("generation")
	done, err := c.takeTurn(ctx)
	if err != nil {
		return nil, err
	}
	defer done()
	log, err := c.readLog(ctx)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(log.Activations, func(a site.Activation) bool { return strconv.FormatInt(a.Generation, 10) == generation })
	if i < 0 {
		return nil, failure(http.StatusNotFound, "no version has the generation %.20q", generation)
	}
	later, lines := log.Activations[i], []string{}
	log.Activations = log.Activations[:i]
	if earlier, none := log.Current(); none == nil {
		var plans [2]*graph.Plan
		for i, a := range []site.Activation{earlier, later} {
			if plans[i], err = c.load(ctx, a); err != nil {
				return nil, err
			}
		}
		kept, cold := graph.Carried(plans[0], plans[1])
		if len(kept) > 10 { // a whole site's list would bury the changes
			kept = []string{strconv.Itoa(len(kept)) + " nodes"}
		}
		lines = append(lines, diff.Describe(graph.Compare(plans[0], plans[1]), kept, cold)...)
	}
	return lines, nil
}

func (c *Console) load(ctx context.Context, a site.Activation) (*graph.Plan, error) {
	if plan, _ := c.worker.Current(); plan.Version == a.Version {
		return plan, nil
	}
	return c.worker.Site.Load(ctx, a.Version, a.Generation, c.worker.Checks...)
}

// rollback swaps an earlier version in, under the user's name.
func (c *Console) rollback(_ http.ResponseWriter, r *http.Request, user access.User) (any, error) {
	var body struct{ Version string }
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	log, err := c.readLog(r.Context())
	if err != nil {
		return nil, err
	}
	earlier, err := log.Previous()
	if body.Version != "" {
		earlier, err = log.Find(body.Version)
	}
	if err != nil {
		return nil, failure(http.StatusNotFound, "%v", err)
	}
	if current, _ := log.Current(); current.Version != earlier.Version {
		plan, err := c.load(r.Context(), earlier)
		if err == nil {
			_, err = log.Swap(r.Context(), plan, site.Activation{By: user.Name, How: "rollback", Warm: schemas.Duration(site.DefaultWarm)})
		}
		if err != nil {
			return nil, failure(http.StatusConflict, "%v", err)
		}
	}
	return map[string]string{"version": earlier.Version}, nil
}
