// Package fxweavetest helps to test an application that uses fxweave, and the interceptors written for it. To test what
// goes through the queue, see package queuetest.
//
// Assert a handler's chain, or hold the whole plan against a file. FXWEAVE_UPDATE_GOLDEN=1 writes that file.
//
//	fxweavetest.AssertChain[PlaceOrder](t, plan, "audit", "trace")
//	fxweavetest.AssertNestedChain[PlaceOrder](t, plan, "trace")
//	fxweavetest.AssertGolden(t, plan, "testdata/plan.txt")
//
// Record the calls of a test. recorder.Trees() has each message, result and error, and printing the recorder draws the
// trees.
//
//	recorder := new(fxweavetest.Recorder)
//	var place handler.Command[PlaceOrder]
//	app := fx.New(application, fxweave.Contribute(recorder), fx.Populate(&place))
//
// Run one interceptor against a fake handler, with [RunQuery] or [RunCommand]:
//
//	stock, err := fxweavetest.RunQuery(ctx, clamp, GetStock{}, func(context.Context, GetStock) (int, error) { return -3, nil })
//
// To put a fake in a handler's place, use fx.Replace with fx.As(new(handler.Command[C])).
package fxweavetest
