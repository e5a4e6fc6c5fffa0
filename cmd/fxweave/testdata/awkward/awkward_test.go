package app

type handler struct{}
