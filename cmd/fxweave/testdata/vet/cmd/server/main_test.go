package main

var _ = Woven()
