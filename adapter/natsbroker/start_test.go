package natsbroker_test

import (
	"context"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"
	"go.uber.org/fx/fxtest"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/adapter/broker"
	"github.com/fxweave/fxweave/adapter/natsbroker"
)

func TestConfigIsChecked(t *testing.T) {
	const address = "nats://broker.invalid"
	for want, configs := range map[string][]natsbroker.Config{
		"Config.URL is empty": {{Stream: "s"}},
		"of Config.URL is malformed": {
			{URL: " "}, {URL: "nats://"}, {URL: "nats://:4222"}, {URL: address + ","}, {URL: "http://broker.invalid"},
			{URL: "nats://me:secret%@broker.invalid"}, {URL: "nats://secret:1/2@broker.invalid"}, {URL: "nats://me:1,secret@broker.invalid"},
		},
		"Config.Stream":         {{URL: address}, {URL: address, Stream: "a.b"}},
		"Config.Prefix":         {{URL: address, Stream: "s", Prefix: "a.*"}, {URL: address, Stream: "s", Prefix: "a."}},
		"Config.Consumer":       {{URL: address, Stream: "s", Consumer: "a~b"}, {URL: address, Stream: "s", Consumer: "a.b"}},
		"Config.Workers":        {{URL: address, Stream: "s", Workers: -1}},
		"Config.RedeliverAfter": {{URL: address, Stream: "s", RedeliverAfter: 30}},
	} {
		for _, config := range configs {
			_, err := natsbroker.New(config)
			require.ErrorContains(t, err, want)
			assert.NotContains(t, err.Error(), "secret")
		}
	}
	_, err := natsbroker.New(natsbroker.Config{URL: address, Stream: "s", Options: []nats.Option{nats.RootCAs(filepath.Join(t.TempDir(), "none"))}})
	require.ErrorIs(t, err, fs.ErrNotExist)
}

func TestStartCreatesTheStreamOnRequest(t *testing.T) {
	f := newFixture(t)
	f.CreateStream = false
	_, err := f.tryStart()
	require.ErrorIs(t, err, jetstream.ErrStreamNotFound)
	require.ErrorContains(t, err, "set Config.CreateStream")

	f.CreateStream = true
	f.start()
	config := f.stream().CachedInfo().Config
	assert.Equal(t, []string{f.Stream + ".>"}, config.Subjects)
	assert.Equal(t, jetstream.FileStorage, config.Storage)
	assert.Empty(t, f.log.String())

	f.Prefix, f.Stream = f.Stream, f.Stream+"_rival"
	_, err = f.tryStart()
	require.ErrorContains(t, err, "cannot create stream")
}

func TestStartChecksAStreamAndLeavesItAlone(t *testing.T) {
	for pattern, covers := range map[string]bool{
		".>": true, ".eu.>": true, ".*.>": true,
		".eu": false, ".eu.*": false, ".us.>": false, ".eu.order.>": false, ".*.*.>": false,
	} {
		f := newFixture(t)
		f.Prefix = f.Stream + ".eu"
		f.createStream(jetstream.StreamConfig{Subjects: []string{f.Stream + pattern}, MaxMsgs: 7})
		before := f.stream().CachedInfo().Config
		if _, err := f.tryStart(); covers {
			require.NoError(t, err, pattern)
		} else {
			require.ErrorContains(t, err, "do not cover "+f.Prefix+".>", pattern)
		}
		assert.Equal(t, before, f.stream().CachedInfo().Config)
	}
	f := newFixture(t)
	f.createStream(jetstream.StreamConfig{NoAck: true})
	_, err := f.tryStart()
	require.ErrorContains(t, err, "no_ack")
}

func TestStartReportsWhatTheServerRefuses(t *testing.T) {
	address := ownServer(t, `authorization {user: me, password: right}`)
	_, err := fixtureAt(t, "nats://me:secret@"+address).tryStart()
	require.ErrorIs(t, err, nats.ErrAuthorization)
	require.ErrorContains(t, err, "refused the credentials")
	assert.NotContains(t, err.Error(), "secret")

	_, err = fixtureAt(t, "nats://me:right@"+address).tryStart()
	require.ErrorContains(t, err, "JetStream is off")

	_, err = fixtureAt(t, "tls://me:right@"+address).tryStart()
	require.ErrorIs(t, err, nats.ErrSecureConnWanted)
}

func TestAMissingPermissionIsNoOutage(t *testing.T) {
	t.Parallel()
	address := ownServer(t, `
		jetstream {store_dir: "DIR"}
		authorization {users: [
			{user: blind, password: x, permissions: {publish: {deny: "$JS.>"}}}
			{user: mute, password: x, permissions: {publish: {allow: "$JS.>"}}}
		]}`)
	f := fixtureAt(t, "nats://mute:x@"+address)
	b := f.start()
	published := make(chan error)
	go func() { published <- b.Publish(t.Context(), message("1")) }()

	_, err := fixtureAt(t, "nats://blind:x@"+address).tryStart()
	require.ErrorIs(t, err, nats.ErrPermissionViolation)

	err = receive(t, published)
	require.ErrorIs(t, err, nats.ErrPermissionViolation)
	require.NotErrorIs(t, err, broker.ErrUnavailable)
}

func TestUseOutsideStartAndStop(t *testing.T) {
	f := newFixture(t)
	b, err := natsbroker.New(f.Config)
	require.NoError(t, err)
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	require.ErrorIs(t, b.Start(ended), context.Canceled)
	for range 2 {
		require.NoError(t, b.Stop(t.Context()))
		require.ErrorIs(t, b.Publish(t.Context(), message("1")), broker.ErrUnavailable)
		_, err = b.Consume(t.Context(), placed, until(nil))
		require.ErrorContains(t, err, "between Start and Stop")

		require.NoError(t, b.Start(t.Context()))
		require.ErrorContains(t, b.Start(t.Context()), "twice")
		f.publish(b, "1")
	}
	require.NoError(t, b.Stop(t.Context()))
}

func TestModules(t *testing.T) {
	main, audit, legacy := newFixture(t), newFixture(t), newFixture(t)
	audit.Name, legacy.Name = "audit", "legacy"
	var brokers []broker.Broker
	populate := fx.Populate(fx.Annotate(&brokers, fx.ParamTags(`group:"`+broker.Group+`"`)))
	app := fxtest.New(t, fx.NopLogger, fxweave.Module, populate,
		natsbroker.Module, natsbroker.Named("a"), natsbroker.Named("b"),
		fx.Supply(main.Config, fx.Annotated{Name: "a", Target: audit.Config}, fx.Annotated{Name: "b", Target: legacy.Config}),
	).RequireStart()
	require.Len(t, brokers, 3)
	for _, b := range brokers {
		f := map[string]*fixture{"": main, "audit": audit, "legacy": legacy}[b.Name()]
		f.publish(b, "1")
		assert.EqualValues(t, 1, f.stream().CachedInfo().State.Msgs)
	}
	app.RequireStop()
	require.ErrorIs(t, brokers[0].Publish(t.Context(), message("2")), broker.ErrUnavailable)

	err := fx.New(fx.NopLogger, fxweave.Module, natsbroker.Module, populate).Err()
	require.ErrorContains(t, err, "missing type: natsbroker.Config")
}

func TestModuleUsesTheApplicationsLogger(t *testing.T) {
	f := newFixture(t)
	f.proxied().Cut()
	f.URL = strings.Replace(f.URL, "://", "://me:secret@", 1)
	f.Logger = nil
	fxtest.New(t, fx.NopLogger, fxweave.Module, natsbroker.Module, fx.Supply(f.Config, f.log.Logger()),
		fx.Invoke(fx.Annotate(func([]broker.Broker) {}, fx.ParamTags(`group:"`+broker.Group+`"`))),
	).RequireStart().RequireStop()
	assert.Contains(t, f.log.String(), "the connection is interrupted")
	assert.NotContains(t, f.log.String(), "secret")
}
