// Package model has the name of another.
package model

type User struct{}
