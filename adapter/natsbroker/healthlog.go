package natsbroker

import (
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/nats-io/nats.go"
)

// healthLog logs what keeps an activity from working: an outage once, each refusal once,
// and the recovery. Attempts that fail in the same way add nothing.
type healthLog struct {
	log      *slog.Logger
	activity string

	mu       sync.Mutex
	outage   bool
	refusals map[string]bool
	warned   map[string]bool
}

// report takes the outcome of an attempt, which is nil for a success.
func (t *healthLog) report(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case err == nil:
		if t.outage || t.refusals != nil {
			t.log.Info("natsbroker: " + t.activity + " works again")
		}
		t.outage, t.refusals = false, nil
	case isOutage(err):
		if !t.outage {
			t.log.Warn("natsbroker: "+t.activity+" is interrupted, and will be retried", "error", err)
		}
		t.outage = true
	case !t.refusals[err.Error()]:
		t.log.Error("natsbroker: "+t.activity+" met a refusal, and will be retried", "error", err)
		if t.refusals == nil {
			t.refusals = map[string]bool{}
		}
		t.refusals[err.Error()] = true
	}
}

// warn logs each risk that is present, unless it has been logged with the same value.
func (t *healthLog) warn(owner string, risks []risk) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.warned == nil {
		t.warned = map[string]bool{}
	}
	for _, r := range risks {
		if key := fmt.Sprint(r.setting, "=", r.value); r.present && !t.warned[key] {
			t.warned[key] = true
			t.log.Warn("natsbroker: "+owner+" "+r.effect+": "+r.fix, r.setting, r.value)
		}
	}
}

// listen reports the refusals that nats.go meets in the background. The user's own
// callbacks are still called.
func (t *healthLog) listen(o *nats.Options) {
	onReconnectError, onError := o.ReconnectErrCB, o.AsyncErrorCB
	o.ReconnectErrCB = func(conn *nats.Conn, err error) {
		if !isOutage(err) {
			t.report(explainConnect(err))
		}
		if onReconnectError != nil {
			onReconnectError(conn, err)
		}
	}
	o.AsyncErrorCB = func(conn *nats.Conn, sub *nats.Subscription, err error) {
		if errors.Is(err, nats.ErrBadHeaderMsg) {
			t.log.Warn("natsbroker: a message has malformed headers, and is handled without them")
		} else if !isOutage(err) {
			t.report(err)
		}
		if onError != nil {
			onError(conn, sub, err)
		}
	}
}
