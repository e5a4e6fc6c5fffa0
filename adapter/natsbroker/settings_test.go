package natsbroker_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

type verdict string

const (
	harmless verdict = "harmless"
	warned   verdict = "warned"
	refused  verdict = "refused"
)

// setting is a part of a configuration in the server's JSON. Its first key is the one judged.
type setting struct {
	verdict verdict
	json    string
}

func (s setting) name() string { return strings.Split(s.json, `"`)[1] }

var streamSettings = []setting{
	{refused, `"subjects": ["other.>"]`},
	{refused, `"no_ack": true`},
	{refused, `"mirror": {"name": "origin"}, "subjects": null`},
	{refused, `"subject_transform": {"src": "shop.>", "dest": "moved.>"}`},
	{refused, `"subject_transform": {"dest": "moved.>"}`},
	{refused, `"subject_transform": {"src": "shop.*.placed", "dest": "shop.new.{{wildcard(1)}}"}`},

	{warned, `"subject_transform": {"src": "shop.user.>", "dest": "moved.>"}`},
	{warned, `"subject_transform": {"src": "shop.*.*", "dest": "shop.{{wildcard(2)}}.$1"}`},
	{warned, `"retention": "interest"`},
	{warned, `"max_msgs": 9`},
	{warned, `"max_bytes": 9`},
	{warned, `"max_msgs_per_subject": 9`},
	{warned, `"max_msgs_per_subject": 9, "discard": "new"`},
	{warned, `"max_age": 3600000000000, "discard": "new"`},
	{warned, `"storage": "memory"`},
	{warned, `"persist_mode": "async"`},
	{warned, `"num_replicas": 1`},
	{warned, `"duplicate_window": 1000000000`},
	{warned, `"allow_rollup_hdrs": true`},
	{warned, `"allow_msg_ttl": true`},
	{warned, `"subject_delete_marker_ttl": 1000000000`},
	{warned, `"allow_msg_schedules": true`},
	{warned, `"allow_msg_counter": true`},
	{warned, `"sealed": true`},
	{warned, `"consumer_limits": {"inactive_threshold": 1000000000}`},

	{harmless, `"discard": "new", "max_msgs": 9, "max_bytes": 9`},
	{harmless, `"discard_new_per_subject": true, "discard": "new", "max_msgs_per_subject": 9`},
	{harmless, `"retention": "workqueue"`},
	{harmless, `"subject_transform": {"src": "other.>", "dest": "shop.>"}`},
	{harmless, `"subject_transform": {"src": "shop.>", "dest": "shop.>"}`},
	{harmless, `"consumer_limits": {"max_ack_pending": 9}`},
	{harmless, `"name": "shop"`},
	{harmless, `"description": "x"`},
	{harmless, `"metadata": {"a": "b"}`},
	{harmless, `"max_consumers": 9`},
	{harmless, `"max_msg_size": 9`},
	{harmless, `"placement": {"cluster": "c"}`},
	{harmless, `"sources": [{"name": "origin"}]`},
	{harmless, `"republish": {"dest": "copy.>"}`},
	{harmless, `"deny_delete": true`},
	{harmless, `"deny_purge": true`},
	{harmless, `"compression": "s2"`},
	{harmless, `"first_seq": 9`},
	{harmless, `"allow_direct": true`},
	{harmless, `"mirror_direct": true`},
	{harmless, `"template_owner": "x"`},
	{harmless, `"allow_atomic": true`},
	{harmless, `"allow_batched": true`},
}

var consumerSettings = []setting{
	{refused, `"filter_subject": "shop.>"`},
	{refused, `"filter_subjects": ["shop.order.placed", "shop.x"], "filter_subject": ""`},
	{refused, `"ack_policy": "none"`},
	{refused, `"ack_policy": "all"`},
	{refused, `"headers_only": true`},
	{refused, `"priority_policy": "overflow"`},
	{refused, `"priority_groups": ["a"], "priority_policy": "prioritized"`},
	{refused, `"priority_timeout": 9, "priority_policy": "pinned_client"`},
	{refused, `"deliver_subject": "push"`},
	{refused, `"deliver_group": "a", "deliver_subject": "push"`},
	{refused, `"flow_control": true, "deliver_subject": "push"`},
	{refused, `"idle_heartbeat": 9, "deliver_subject": "push"`},
	{refused, `"rate_limit_bps": 9, "deliver_subject": "push"`},

	{warned, `"max_deliver": 9`},
	{warned, `"deliver_policy": "new"`},
	{warned, `"deliver_policy": "last"`},
	{warned, `"opt_start_seq": 9, "deliver_policy": "by_start_sequence"`},
	{warned, `"opt_start_time": "2020-01-01T00:00:00Z", "deliver_policy": "by_start_time"`},
	{warned, `"inactive_threshold": 5000000000`},
	{warned, `"mem_storage": true`},
	{warned, `"num_replicas": 1`},
	{warned, `"ack_wait": 1000000`},
	{warned, `"backoff": [1000000000, 1000000]`},
	{warned, `"pause_until": "2999-01-01T00:00:00Z"`},

	{harmless, `"pause_until": "2020-01-01T00:00:00Z"`},
	{harmless, `"filter_subjects": ["shop.order.placed"], "filter_subject": ""`},
	{harmless, `"backoff": [1000000000]`},
	{harmless, `"name": "billing~order~placed"`},
	{harmless, `"durable_name": "billing~order~placed"`},
	{harmless, `"description": "x"`},
	{harmless, `"metadata": {"a": "b"}`},
	{harmless, `"replay_policy": "original"`},
	{harmless, `"sample_freq": "9"`},
	{harmless, `"max_waiting": 9`},
	{harmless, `"max_ack_pending": 9`},
	{harmless, `"max_batch": 9`},
	{harmless, `"max_expires": 1000000000`},
	{harmless, `"max_bytes": 9`},
}

func TestEverySettingHasAVerdictAndIsInTheDocs(t *testing.T) {
	docs, err := os.ReadFile("doc.go")
	require.NoError(t, err)
	for config, settings := range map[reflect.Type][]setting{
		reflect.TypeFor[jetstream.StreamConfig]():   streamSettings,
		reflect.TypeFor[jetstream.ConsumerConfig](): consumerSettings,
	} {
		for field := range config.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
			assert.True(t, slices.ContainsFunc(settings, func(s setting) bool { return s.name() == name }),
				"can %v.%s lose or repeat messages? Give it a verdict here, and in settings.go if it can", config, field.Name)
			assert.True(t, regexp.MustCompile(`\b`+name+`\b`).Match(docs), "doc.go lacks %s", name)
		}
	}
	assert.Equal(t, 2, reflect.TypeFor[jetstream.StreamConsumerLimits]().NumField(), "judge the new field of consumer_limits")
}

// scripted is a server without JetStream, on which the test plays that part. So it can
// have the settings and the answers of any version.
func scripted(t *testing.T, address string) (f *fixture, on func(subject string, answer func(*nats.Msg) string)) {
	f = fixtureAt(t, "nats://"+address)
	f.Stream = "shop"
	conn, err := nats.Connect(f.URL)
	require.NoError(t, err)
	t.Cleanup(conn.Close)
	return f, func(subject string, answer func(*nats.Msg) string) {
		_, err := conn.Subscribe(subject, func(msg *nats.Msg) {
			if text := answer(msg); text != "" {
				_ = msg.Respond([]byte(text)) // the test may be over
			}
		})
		require.NoError(t, err)
		require.NoError(t, conn.Flush())
	}
}

func always(text string) func(*nats.Msg) string { return func(*nats.Msg) string { return text } }

const (
	safeStream   = `"name": "shop", "subjects": ["shop.>"], "num_replicas": 3, "duplicate_window": 120000000000`
	safeConsumer = `"filter_subject": "shop.order.placed", "ack_policy": "explicit", "ack_wait": 30000000000`
)

// info is the server's description of a stream or a consumer in a cluster.
func info(t *testing.T, base, changes string) string {
	var config, changed map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte("{"+base+"}"), &config))
	require.NoError(t, json.Unmarshal([]byte("{"+changes+"}"), &changed))
	maps.Copy(config, changed)
	text, err := json.Marshal(config)
	require.NoError(t, err)
	return fmt.Sprintf(`{"config": %s, "cluster": {"name": "c", "leader": "n1"}}`, text)
}

func TestSettingsAreRefusedOrReportedOnce(t *testing.T) {
	address := ownServer(t, "")
	try := func(s setting, stream, consumer string) {
		t.Run(s.name(), func(t *testing.T) {
			f, on := scripted(t, address)
			on("$JS.API.STREAM.INFO.shop", always(info(t, safeStream, stream)))
			on("$JS.API.CONSUMER.INFO.shop.*", always(info(t, safeConsumer, consumer)))
			on("$JS.API.CONSUMER.MSG.>", always(""))
			b, err := f.tryStart()
			if err == nil {
				_, err = b.Consume(t.Context(), placed, until(nil))
			}
			require.Equal(t, s.verdict == refused, err != nil, "%s: %v", s.json, err)
			switch s.verdict {
			case warned:
				require.Len(t, f.log.Lines(), 1, s.json)
				assert.Regexp(t, `^level=WARN msg="natsbroker: the (stream|consumer) .+: .+"`, f.log.String())
			case harmless:
				assert.Empty(t, f.log.String(), s.json)
			}
		})
	}
	for _, s := range streamSettings {
		try(s, s.json, "")
	}
	for _, s := range consumerSettings {
		try(s, "", s.json)
	}
	try(setting{warned, `"inherited"`}, `"consumer_limits": {"inactive_threshold": 9}`, `"inactive_threshold": 9`)
}

func TestSettingsAreReportedWhenFirstReachedAndNotAgain(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.createStream(jetstream.StreamConfig{Storage: jetstream.MemoryStorage})
	_, err := f.js.CreateConsumer(t.Context(), f.Stream, jetstream.ConsumerConfig{Durable: durable, FilterSubject: f.Stream + "." + placed, MaxDeliver: 9})
	require.NoError(t, err)
	proxy := f.proxied()
	proxy.Cut()
	b := f.start()
	seen, _ := f.consume(b, nil)
	for _, id := range numbers(2) {
		proxy.Restore()
		f.publish(b, id)
		receive(t, seen)
		f.settled()
		proxy.Cut()
	}
	assert.Equal(t, 1, strings.Count(f.log.String(), "storage=Memory"))
	assert.Equal(t, 1, strings.Count(f.log.String(), "max_deliver=9"))
}
