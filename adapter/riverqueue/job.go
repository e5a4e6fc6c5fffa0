package riverqueue

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/fxweave/fxweave/adapter/broker"
)

// The River queues that are not the user's.
const (
	unroutedQueue  = "fxweave-unrouted"
	broadcastQueue = "fxweave-broadcast"
)

// outboxQueue gives each broker workers of its own, so that one that is down holds up no other.
func outboxQueue(broker string) string { return strings.TrimSuffix("fxweave-outbox-"+broker, "-") }

// A job has version 2 only if a release that reads version 1 would get it wrong. That release leaves it to a later one.
const newestJobVersion = 2

// messageJob is the stored form of one message for one handler.
type messageJob struct {
	Version int `json:"v"`
	sealed

	// Unrouted is set until the message has met its handlers and been through their
	// Presend interceptors. A worker then replaces the job by one for each handler.
	Unrouted bool   `json:"unrouted,omitempty"`
	Listener string `json:"listener,omitempty" river:"unique"`

	// Received is the envelope as it came, if a Presend interceptor has changed it since. ReadAs is set
	// if that has changed the message, and not only its headers. See reseal.go.
	Received blob   `json:"received,omitempty"`
	ReadAs   string `json:"read_as,omitempty"`

	// Tick is the time of the schedule's tick that this is the run of.
	Tick time.Time `json:"tick,omitzero"`

	// Key is set on a message that is to be pending once. FanOut is set if that is an event: so as to have one
	// key, it is one job until it is due, and a worker then replaces it by one for each listener. See key.go.
	Key    string `json:"key,omitempty" river:"unique"`
	FanOut bool   `json:"fan_out,omitempty"`

	// Foreign is set on a message that its Format could not decode. Envelope is then its data as it came.
	Foreign *foreign `json:"foreign,omitempty"`

	// Trace holds the trace headers that the broker carried beside the envelope.
	Trace map[string]string `json:"trace,omitempty"`

	// WaitedAt is set on an early message: the last number of its key when it began to wait.
	WaitedAt *int64 `json:"waited_at,omitempty"`
}

func (messageJob) Kind() string { return "fxweave_message" }

func (j messageJob) handlerRef() handlerRef { return handlerRef{j.Name, j.Listener} }

// River fetches the lowest priority first, and leaves no room below its default of 1.
const (
	resumedPriority = 1 // an early message whose turn has come
	usualPriority   = 2
)

// outboxJob is the stored form of all that one transaction publishes and broadcasts.
type outboxJob struct {
	Version    int           `json:"v"`
	Messages   []publication `json:"messages,omitempty"`
	Broadcasts []blob        `json:"broadcasts,omitempty"`

	// After are the earlier outbox jobs of the same call tree, which the broadcasts follow.
	After []int64 `json:"after,omitempty"`

	Key string `json:"key,omitempty" river:"unique"`
}

func (outboxJob) Kind() string { return "fxweave_outbox" }

type publication struct {
	Broker string `json:"broker,omitempty"`
	sealed

	// Formatted is set if Envelope is no envelope, but what a Format has written along with Headers.
	Formatted bool       `json:"formatted,omitempty"`
	Headers   headerList `json:"headers,omitempty"`
}

func (p publication) forBroker() broker.Message {
	m := p.sealed.forBroker()
	m.Headers = p.Headers.toMap()
	return m
}

// headerList is the stored form of a broker's headers, which can be any bytes.
type headerList [][2]blob

func listOf(headers map[string]string) (list headerList) {
	for _, name := range slices.Sorted(maps.Keys(headers)) {
		list = append(list, [2]blob{blob(name), blob(headers[name])})
	}
	return list
}

func (l headerList) toMap() map[string]string {
	if len(l) == 0 {
		return nil
	}
	headers := make(map[string]string, len(l))
	for _, h := range l {
		headers[string(h[0])] = string(h[1])
	}
	return headers
}

// blob is bytes that come out of a jsonb column as they went in. JSON that is stored as
// such does not: keys move, numbers are rewritten and \u0000 is refused. A blob is a
// string if it can be, and otherwise {"base64": "..."}.
type blob []byte

type binaryBlob struct {
	Base64 []byte `json:"base64"`
}

func (b blob) MarshalJSON() ([]byte, error) {
	if utf8.Valid(b) && bytes.IndexByte(b, 0) < 0 {
		return json.Marshal(string(b))
	}
	return json.Marshal(binaryBlob{b})
}

func (b *blob) UnmarshalJSON(data []byte) error {
	if bytes.HasPrefix(data, []byte("{")) {
		var binary binaryBlob
		err := json.Unmarshal(data, &binary)
		*b = binary.Base64
		return err
	}
	var text string
	err := json.Unmarshal(data, &text)
	*b = blob(text)
	return err
}

const maxKey = 200

// storable returns key itself if a text column and its index can hold it, and otherwise
// its hash. No two keys give the same result.
func storable(key string) string {
	const prefix = "sha256:"
	if len(key) <= maxKey && utf8.ValidString(key) && !strings.ContainsRune(key, 0) && !strings.HasPrefix(key, prefix) {
		return key
	}
	return prefix + digest([]byte(key))
}

func digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}
