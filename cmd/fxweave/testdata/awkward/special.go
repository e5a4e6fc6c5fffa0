//go:build special || other

package app

type Special interface{ Do() }
