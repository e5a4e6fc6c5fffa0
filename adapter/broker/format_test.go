package broker_test

import (
	"fmt"
	"log"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/adapter/broker"
)

func ExampleCloudEvents() {
	plain, err := broker.CloudEvents("").Decode(broker.Message{Data: []byte(
		`{"specversion":"1.0","source":"/billing","id":"7","type":"invoice.paid","data":{"order":"A-1"}}`,
	)})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s %s, with the id %q\n", plain.Name, plain.Data, plain.ID)
	// Output: invoice.paid {"order":"A-1"}, with the id "/billing 7"
}

func TestCloudEventsReadsEachMode(t *testing.T) {
	const attributes = `{"specversion":"1.0","source":"/a b","id":"7","type":"paid","tenant":"t",`
	for name, m := range map[string]broker.Message{
		"structured": {Data: []byte(attributes + `"data":{"n":1}}`)},
		"base64":     {Data: []byte(attributes + `"data_base64":"eyJuIjoxfQ=="}`)},
		"binary": {Data: []byte(`{"n":1}`), Headers: map[string]string{
			"Ce-Specversion": "1.0", "ce-source": "/a%20b", "ce-id": "7", "ce-type": "paid", "ce-tenant": "t",
		}},
	} {
		plain, err := broker.CloudEvents("").Decode(m)
		require.NoError(t, err, name)
		assert.Equal(t, []string{"/a b 7", "paid", `{"n":1}`, "t"}, []string{plain.ID, plain.Name, string(plain.Data), plain.Headers["tenant"]}, name)
	}
}

func TestCloudEventsRefusesWhatIsNone(t *testing.T) {
	for _, data := range []string{
		``, `[]`, `{"n":1}`,
		`{"specversion":"0.3","source":"s","id":"7","type":"paid"}`,
		`{"specversion":"1.0","source":"s","type":"paid"}`,
		`{"specversion":"1.0","source":"s","id":"` + "\xff" + `","type":"paid"}`,
		`{"specversion":"1.0","source":"s","id":"7","type":"paid","data_base64":"?"}`,
	} {
		_, err := broker.CloudEvents("").Decode(broker.Message{Data: []byte(data)})
		assert.ErrorContains(t, err, "it is no CloudEvent", data)
	}
}

func TestCloudEventsReadsWhatItWrites(t *testing.T) {
	format := broker.CloudEvents("/shop")
	m := broker.Message{ID: "7", Name: "paid", Data: []byte(`{"n":12345678901234567890}`), Headers: map[string]string{"correlation-id": "c", "traceparent": "p"}}
	sent, err := format.Encode(m)
	require.NoError(t, err)
	assert.Equal(t, map[string]string{"Content-Type": "application/cloudevents+json", "traceparent": "p"}, sent.Headers)
	plain, err := format.Decode(sent)
	require.NoError(t, err)
	assert.Equal(t, []string{"/shop 7", "paid", string(m.Data), "c"}, []string{plain.ID, plain.Name, string(plain.Data), plain.Headers["correlationid"]})

	_, err = broker.CloudEvents("").Encode(m)
	assert.ErrorContains(t, err, "give broker.CloudEvents a URI reference")
	for _, header := range []string{"Source", "a_b"} {
		m.Headers = map[string]string{header: "x"}
		_, err = format.Encode(m)
		assert.ErrorContains(t, err, "cannot be an attribute of a CloudEvent", header)
	}
}
