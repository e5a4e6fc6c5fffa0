package standard

import (
	"fmt"
	"reflect"
	"slices"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave/interceptor/authorize"
	"github.com/fxweave/fxweave/interceptor/cache"
	"github.com/fxweave/fxweave/interceptor/logging"
	"github.com/fxweave/fxweave/interceptor/timing"
	"github.com/fxweave/fxweave/interceptor/validate"
)

// Configure passes options to the contributors of [Module], from any module. Each
// argument is an Option of package authorize, cache, logging, timing or validate, or a
// constructor of one, which can have dependencies:
//
//	standard.Configure(cache.MaxEntries(500), authorize.Strict(), NewAdminPolicy)
//
// Options are applied in no set order, so give each setting once.
func Configure(options ...any) fx.Option {
	var result []fx.Option
	for _, option := range options {
		taken := false
		for _, take := range []func(any) fx.Option{
			takeFor[authorize.Option]("authorize"), takeFor[cache.Option]("cache"), takeFor[logging.Option]("logging"),
			takeFor[timing.Option]("timing"), takeFor[validate.Option]("validate"),
		} {
			if o := take(option); o != nil {
				result, taken = append(result, o), true
			}
		}
		if !taken {
			return fx.Error(fmt.Errorf("standard.Configure: %T is neither an Option of authorize, cache, logging, timing or validate, "+
				"nor a function that returns one", option))
		}
	}
	return fx.Options(result...)
}

// takeFor returns a function that provides its argument if it is an O or a constructor
// of one, and otherwise returns nil.
func takeFor[O any](name string) func(any) fx.Option {
	return func(arg any) fx.Option {
		if option, ok := arg.(O); ok {
			arg = func() O { return option }
		} else if t := reflect.TypeOf(arg); t == nil || t.Kind() != reflect.Func || t.NumOut() == 0 || t.Out(0) != reflect.TypeFor[O]() {
			return nil
		}
		return fx.Options(fx.Provide(fx.Annotated{Group: "fxweave.standard", Target: arg}), fx.Invoke(func(in includedIn) error {
			if !slices.Contains(in.Names, name) {
				return fmt.Errorf("standard.Configure has an option for %s, which is not there to take it: "+
					"add standard.Module, or pass the option to %[1]s.New", name)
			}
			return nil
		}))
	}
}

type includedIn struct {
	fx.In
	Names included `optional:"true"`
}

type optionsIn[O any] struct {
	fx.In
	Options []O `group:"fxweave.standard"`
}

// configured returns a constructor that passes on the options given to Configure.
func configured[O, C any](create func(...O) C) func(optionsIn[O]) C {
	return func(in optionsIn[O]) C { return create(in.Options...) }
}
