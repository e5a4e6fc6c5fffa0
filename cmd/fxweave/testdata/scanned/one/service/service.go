package service

import "context"

type Service interface {
	GetName(ctx context.Context) (string, error)
	GetOrCreate(ctx context.Context) (string, error)
	GetReady(ctx context.Context) error
	CreateUser(ctx context.Context, name string) error
	CreateQuietly(ctx context.Context)
	//fxweave:command
	Remove(ctx context.Context) error
	Close() error
}

type service struct{}

func New() Service { return service{} }

func (service) GetName(context.Context) (string, error)     { return "", nil }
func (service) GetOrCreate(context.Context) (string, error) { return "", nil }
func (service) GetReady(context.Context) error              { return nil }
func (service) CreateUser(context.Context, string) error    { return nil }
func (service) CreateQuietly(context.Context)               {}
func (service) Remove(context.Context) error                { return nil }
func (service) Close() error                                { return nil }
