package cli

import (
	"context"

	"github.com/fuseline/fuseline/runtime/internal/notify"
)

func init() {
	checks = append(checks, notify.Check)
	services = append(services, notifyService)
}

// notifyService runs the life cycle of alerts and their delivery, when this worker is the one on duty.
func notifyService(ctx context.Context, h *host) error {
	s := notify.New(notify.Options{Site: h.Site, Current: h.Current, Ready: h.Ready, Log: h.Log, SessionTimeout: h.SessionTimeout})
	if err := h.metrics.Register(s); err != nil {
		return err
	}
	s.Run(ctx)
	return nil
}
