package notify

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/remote"
	"github.com/fuseline/fuseline/runtime/internal/remote/remotetest"
)

func TestMosquitto(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	users, password := filepath.Join(dir, "users"), filepath.Join(dir, "password")
	_ = os.WriteFile(users, nil, 0o600)
	_ = os.WriteFile(password, []byte("wrong"), 0o600)
	_ = exec.Command("mosquitto_passwd", "-b", users, "ward", "right").Run() // it is installed with the broker, without which the test skips
	broker := remotetest.Mosquitto(t, "password_file "+users)
	w := newWard(t, `receivers: pager: mqtt: {url: %q, topic: "care/{key}/{severity}", username: "ward", password: file: %q}`, broker.URL, password)

	heard := make(chan mqtt.Message, 16)
	subscribe := func() {
		client := mqtt.NewClient(mqtt.NewClientOptions().AddBroker(broker.URL).SetUsername("ward").SetPassword("right").SetAutoReconnect(false))
		w.must(remote.Await(w.ctx, client.Connect()))
		w.must(remote.Await(w.ctx, client.Subscribe("care/+/+", 1, func(_ mqtt.Client, m mqtt.Message) { heard <- m })))
		t.Cleanup(func() { client.Disconnect(0) })
	}
	expect := func(severity string) {
		t.Helper()
		select {
		case got := <-heard:
			var m Message
			w.must(json.Unmarshal(got.Payload(), &m))
			if want := `care/Zoë "O'Neil"%2F%2B%23%24%25%0D%0AX-Injected: 1 {kind}<b>/` + severity; got.Topic() != want || got.Qos() != 1 || m.Alert.Key != hostile {
				t.Errorf("topic %q, QoS %d: %s", got.Topic(), got.Qos(), got.Payload())
			}
		case <-w.ctx.Done():
			t.Fatal("no message")
		}
	}
	subscribe()
	w.start()
	w.feel(hostile, 2)
	if s := w.status("pager", func(s Status) bool { return s.Failure != "" }); s.Waiting != 1 || !strings.Contains(s.Failure, "Authorized") {
		t.Errorf("with a wrong password: %+v", s)
	}
	_ = os.WriteFile(password, []byte("right"), 0o600)
	expect("alert")
	w.status("pager", settled)

	broker.Stop()
	_ = os.WriteFile(password, []byte("wrong"), 0o600) // until the test has subscribed again
	w.feel(hostile, 9)
	w.status("pager", func(s Status) bool { return s.Failure != "" })
	broker.Start()
	subscribe()
	_ = os.WriteFile(password, []byte("right"), 0o600)
	expect("critical")
}

func TestAlertmanager(t *testing.T) {
	t.Parallel()
	var mu sync.Mutex
	var notified []string
	downstream := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var group struct {
			Alerts []struct {
				Status string
				Labels map[string]string
			}
		}
		_ = json.NewDecoder(r.Body).Decode(&group)
		mu.Lock()
		defer mu.Unlock()
		for _, a := range group.Alerts {
			notified = append(notified, a.Labels["alertname"]+" "+a.Labels["severity"]+" "+a.Status)
		}
	}))
	defer downstream.Close()
	server := remotetest.Alertmanager(t, fmt.Sprintf(`
global: {resolve_timeout: 1ms}
route: {receiver: hook, group_by: ["..."], group_wait: 0s, group_interval: 100ms}
receivers: [{name: hook, webhook_configs: [{url: %q}]}]`, downstream.URL))
	w := newWard(t, `
		receivers: am: alertmanager: {url: %q, resend: "1s", labels: team: "night"}
		heartbeat: {alertmanager: url: "%[1]s/api/v2/alerts", every: "1s"}`, server.URL)
	told := func(line string) {
		t.Helper()
		w.until(line, func() bool { mu.Lock(); defer mu.Unlock(); return slices.Contains(notified, line) })
	}
	w.start()
	w.feel(hostile, 2)
	told("FuselineHeartbeat  firing")
	told("fall alert firing")
	first := w.active(server, func(l []postable) bool { return len(l) == 1 })[0]
	if l := first.Labels; l["key"] != hostile || l["team"] != "night" || l["pipeline"] != w.Name || first.Annotations["room"] != "hall" {
		t.Errorf("got %+v", first)
	}

	w.feel(hostile, 9)
	w.active(server, func(l []postable) bool { return len(l) == 1 && l[0].Labels["severity"] == "critical" })
	told("fall alert resolved")
	w.answer(&alerts.Alert{Report: alerts.Report{Ref: alerts.Ref{Key: hostile, ID: first.Labels["id"]}}}, alerts.Acknowledge)
	w.active(server, func(l []postable) bool { return len(l) == 1 && l[0].Annotations["by"] == "Bo" })

	server.Stop() // it keeps no alerts on disk, so only a resend brings this one back
	server.Start()
	if back := w.active(server, func(l []postable) bool { return len(l) == 1 })[0]; !back.StartsAt.Equal(first.StartsAt) || back.Annotations["state"] != "acknowledged" {
		t.Errorf("after a restart: %+v", back)
	}
	w.feel(hostile, 0)
	told("fall critical resolved")
}

// With a resend of an hour, an alert that goes away has been ended and has not run out.
func TestAlertmanagerHearsOfAnEndAtOnce(t *testing.T) {
	t.Parallel()
	server := remotetest.Alertmanager(t, "route: {receiver: none}\nreceivers: [{name: none}]")
	w := newWard(t, `receivers: am: alertmanager: {url: %q, resend: "1h"}`, server.URL)
	w.start()
	for _, step := range []struct {
		x    int
		want string
	}{{2, "alert"}, {9, "critical"}, {0, ""}} {
		w.feel("ana", step.x)
		w.active(server, func(list []postable) bool {
			got := ""
			for _, a := range list {
				got += a.Labels["severity"]
			}
			return got == step.want
		})
	}
}

// active waits for Alertmanager's list of falls to be as wanted.
func (w *ward) active(server *remotetest.Server, holds func([]postable) bool) (list []postable) {
	w.Helper()
	w.until("Alertmanager's list", func() bool {
		res, err := http.Get(server.URL + "/api/v2/alerts?filter=alertname%3Dfall")
		w.must(err)
		defer res.Body.Close()
		list = nil
		w.must(json.NewDecoder(res.Body).Decode(&list))
		return holds(list)
	})
	return list
}
