package brokertest_test

import (
	"context"
	"crypto/rand"
	"os"
	"os/exec"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/broker/brokertest"
)

type (
	handle = func(context.Context, broker.Message) error
	stop   = func(context.Context) error
)

// faulty is a Memory with one breach of the contract.
type faulty struct {
	*brokertest.Memory
	fault string
}

func (b faulty) Publish(ctx context.Context, m broker.Message) error {
	switch b.fault {
	case "drops headers":
		m.Headers = nil
	case "keeps duplicates":
		m.Data, m.ID = []byte(m.ID), rand.Text()
	}
	return b.Memory.Publish(ctx, m)
}

func (b faulty) Consume(ctx context.Context, name string, h handle) (stop, error) {
	end, err := b.Memory.Consume(ctx, name, func(ctx context.Context, m broker.Message) error {
		switch b.fault {
		case "keeps duplicates":
			m.ID = string(m.Data)
		case "repeats a position":
			m.Position = "1"
		case "hides redelivery":
			m.Redelivered = false
		case "acknowledges a failure":
			_ = h(ctx, m)
			return nil
		case "never cancels":
			ctx = context.WithoutCancel(ctx)
		}
		return h(ctx, m)
	})
	if b.fault == "stops at once" {
		return func(context.Context) error { go end(context.Background()); return nil }, err //nolint:errcheck // that is the fault
	}
	return end, err
}

// The suite fails its test, so each faulty broker has a process of its own.
func TestTheSuiteFailsABrokerThatBreaksTheContract(t *testing.T) {
	const variable = "BROKERTEST_FAULT"
	if fault := os.Getenv(variable); fault != "" {
		brokertest.Run(t, func(*testing.T) broker.Broker { return faulty{brokertest.NewMemory(""), fault} })
		return
	}
	t.Parallel()
	for fault, want := range map[string]struct{ test, complaint string }{
		"drops headers":          {"whole", "want the name, data and headers"},
		"keeps duplicates":       {"stored_once", "once each|published before"},
		"repeats a position":     {"positions", "two messages have the position"},
		"hides redelivery":       {"comes_again", "want it Redelivered"},
		"acknowledges a failure": {"comes_again", "gave up waiting for a message"},
		"stops at once":          {"stop_waits", "want it to wait"},
		"never cancels":          {"stop_cancels", "gave up waiting for the call to be cancelled"},
	} {
		pattern := t.Name() + "/" + want.test
		t.Run(fault, func(t *testing.T) {
			t.Parallel()
			child := exec.CommandContext(t.Context(), os.Args[0], "-test.run", pattern, "-test.timeout", "6s")
			child.Env = append(os.Environ(), variable+"="+fault)
			out, err := child.CombinedOutput()
			require.Error(t, err, "%s", out)
			assert.Regexp(t, want.complaint, string(out))
		})
	}
}
