package orders

import (
	"context"

	"go.uber.org/fx"
)

type Mailer interface {
	Mail(ctx context.Context) error
}

type (
	local  struct{}
	remote struct{}
	sender struct{ local *local }
)

func (*local) Mail(context.Context) error { return nil }
func (remote) Mail(context.Context) error { return nil }
func newLocal() *local                    { return new(local) }

// A sender serves the remote mailers of other processes, so Mailer would not do.
func newSender(l *local) *sender                  { return &sender{l} }
func (s *sender) Serve(ctx context.Context) error { return s.local.Mail(ctx) }

func mailer(isRemote bool) fx.Option {
	if isRemote {
		return fx.Provide(func() Mailer { return remote{} })
	}
	return fx.Provide(func(l *local) Mailer { return l })
}
