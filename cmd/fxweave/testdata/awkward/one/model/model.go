package model

type Item struct{}

type Reader[T any] interface {
	//fxweave:query Retry Audited
	Read(key string) (T, error)
}

type Audited struct{}
