// Package brokertest has a broker.Broker in memory, for tests that should need no server:
//
//	riverqueue.Config{Brokers: []broker.Broker{brokertest.NewMemory("")}}
//
// It also has [Run], a suite that checks that a broker of your own keeps the contract. [Memory] and package natsbroker
// both pass it.
package brokertest
