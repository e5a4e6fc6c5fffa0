package message

import "context"

// PrincipalHeader holds who a message is from, as an entry point has established it.
// No entry point lets a client set it. Like every header, it is stored with queued
// messages and sent to brokers, so it must be an identity and not a credential.
const PrincipalHeader = "principal"

// Principal returns the value of [PrincipalHeader], which is "" for nobody.
func Principal(ctx context.Context) string {
	principal, _ := Header(ctx, PrincipalHeader)
	return principal
}
