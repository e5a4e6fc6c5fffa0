package model

type Item struct{}
