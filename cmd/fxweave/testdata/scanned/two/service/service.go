package service

import "context"

type Service interface {
	GetName(ctx context.Context) (string, error)
}

type service struct{}

func New() (Service, error) { return service{}, nil }

func (service) GetName(context.Context) (string, error) { return "", nil }
