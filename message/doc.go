// Package message carries what travels with a message, in the context: its headers and its origin.
//
//	ctx := message.WithOrigin(context.Background(), message.HTTP)
//	ctx = message.WithHeader(ctx, "tenant", "acme")
//
// Both travel in the context, to nested calls, hooks and futures. A change makes a new context, so it never reaches the
// caller. The origins are Direct (the default), HTTP, Worker, Scheduler, WebSocket and RPC. message.Principal(ctx)
// returns who an entry point says the caller is, or "" for nobody.
//
// # Values as JSON
//
// A value that fxweave stores or sends arrives whole, or is refused before anything is written. The error names the
// field and the fix. The JSON is that of encoding/json, with the same tags.
//
//   - Queued messages, inbox results and Redis entries are stored, and read back into the same type. A refusal fails
//     the call that queues or records the value. The cache logs it and stores nothing.
//   - WebSocket pushes and replies, and HTTP results, are sent to a client. A refusal fails a push. A reply or result
//     is logged and answered with 500; the handler's work stays done.
//
// The queue's Publish sends a message that only fails to read back, with one warning, if no handler in the process
// takes it.
//
// # What differs from json.Marshal
//
//   - A marshaler with a pointer receiver, such as that of big.Int, is used wherever the value is: in a struct passed
//     by value, a map, a map key or an interface. In a stored value it also needs its unmarshaler.
//   - A time whose offset has seconds, as most zones had before 1900, is written in UTC. RFC 3339 has no place for
//     those seconds, and dropping them would move the instant.
//
// # Types that stop start-up
//
// A stored type may have no unexported, json:"-", interface, function, channel or complex field, unless the field's
// struct has both JSON methods or both text methods. A type that is only sent may have unexported, ignored and
// interface fields.
//
// # Values that are refused
//
// These rules look at the value. A field that would be left out does no harm while it is zero or empty.
//
//   - A field beside an embedded type whose marshaler is promoted, as in struct{ time.Time; Order int }. Stored:
//     refused. Sent: refused, unless the field is unexported or ignored. Name the embedded field, or declare both
//     methods on the outer type.
//   - Two embedded types with marshalers, so that neither is used. Stored or sent, it is refused. Name the embedded
//     fields.
//   - Fields of one JSON name at the same depth. Stored or sent, it is refused. Give each its own name in a tag.
//   - An embedded field whose name an outer field takes. Stored: refused. Sent: left out; one warning if the outer
//     field has no json tag. Give each field its own name in a tag.
//   - A string or key that is not UTF-8. Stored: refused. Sent: a push is refused; a result gets U+FFFD, with one
//     warning. Use []byte, or strings.ToValidUTF8.
//   - A json.RawMessage, or a MarshalJSON result, that is not UTF-8. Stored: refused. Sent: as it is; a WebSocket gets
//     U+FFFD. Use []byte, or strings.ToValidUTF8.
//   - Two keys with the same text, or keys with no text form. Stored or sent, it is refused. Use strings, integers or
//     both text methods.
//   - NaN, an infinity, a cycle, or over 9,999 levels. Stored or sent, it is refused.
//   - A marshaler or unmarshaler with no counterpart, or ",string" on a type with one. Stored: refused if it does not
//     come back equal. It can be sent. Declare a matching pair.
//   - omitzero on a value whose IsZero holds but that is not the zero value, such as 0 euros. Stored: refused if it
//     does not come back equal. Sent: left out. Remove omitzero.
//   - A pointer to what is written as null, or an embedded pointer with no field written. Stored: refused, as it would
//     come back nil. It can be sent. Make it nil, or use no pointer.
//   - An empty json.Number. Stored: refused, as it would come back 0. Sent: 0. Set it, or add omitempty.
//
// For the last four items, the encoder decodes its own output and compares. So an unmarshaler may also run in the
// process that writes. Names that differ only by case, and tags with an invalid name, lose nothing.
//
// # What still differs after a round trip
//
//   - omitempty turns an empty slice or map into nil.
//   - A time keeps its instant and offset, but not its zone's name and rules or its monotonic reading. Compare with
//     Equal.
//   - Two pointers to one value become pointers to two values.
//   - A json.RawMessage keeps its meaning, but not its white space, and <, > and & are escaped. A nil one becomes null.
//   - A type that declares a matching pair of methods is trusted: what they leave out is lost.
//   - A client in JavaScript rounds an integer above 2^53. Send it with ",string".
package message
