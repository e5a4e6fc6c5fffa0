package standard_test

import (
	"context"
	"testing"
	"time"

	"github.com/go-playground/validator/v10"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/bus"
	"github.com/fxweave/fxweave/container"
	"github.com/fxweave/fxweave/facade"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/standard"
)

// withArguments is a facade whose one method has the message Args.
func withArguments[Args any](options ...any) fx.Option {
	return fx.Options(standard.Configure(options...), fx.Provide(given[service](struct{ service }{})),
		fxweave.Decorate(container.Facade(func(w *facade.Weaver, _ service) service {
			facade.Action(w, facade.Method{Name: "Save", Kind: handler.KindCommand}, func(context.Context, Args) error { return errHandled })
			return wovenService{Weaver: w}
		})))
}

func TestValidateArguments(t *testing.T) {
	type args struct {
		Value    byValue
		Pointer  byPointer
		Optional *byContext
		Any      any
		Rest     []byTags
		At       time.Time
		ByName   map[string]*[]byValue
	}
	a := start(t, withArguments[args](validate.Arguments(), validate.Structs(validator.New().StructCtx)))
	require.ErrorIs(t, bus.Send(t.Context(), a.bus, args{Rest: []byTags{{"a@example.com"}}}), errHandled)
	endless := []any{nil}
	endless[0] = endless
	for want, m := range map[string]args{
		"argument Value: boom":     {Value: byValue{errBoom}},
		"argument Pointer: boom":   {Pointer: byPointer{errBoom}},
		"argument Optional: boom":  {Optional: &byContext{errBoom}},
		"argument Any: boom":       {Any: byValue{errBoom}},
		"argument Any: element 0":  {Any: []byValue{{errBoom}}},
		`element "a": element 0`:   {ByName: map[string]*[]byValue{"a": {{errBoom}}}},
		"nested over 100 deep":     {Any: endless},
		"argument Rest: element 1": {Rest: []byTags{{"a@example.com"}, {"nonsense"}}},
	} {
		err := bus.Send(t.Context(), a.bus, m)
		assert.ErrorIs(t, err, validate.ErrInvalid)
		assert.ErrorContains(t, err, want)
	}

	require.ErrorIs(t, bus.Send(t.Context(), start(t, withArguments[args]()).bus, args{Value: byValue{errBoom}}), errHandled, "only on request")
	require.ErrorContains(t, refusal(withArguments[struct{ M miswritten }](validate.Arguments())), "cannot be called")
}

func TestFacadeWhoseMessageIsItsOneArgument(t *testing.T) {
	a := start(t, withArguments[*byPointer](validate.Arguments()))
	require.ErrorIs(t, bus.Send(t.Context(), a.bus, &byPointer{errBoom}), validate.ErrInvalid)
}

func TestValidateThatGoDropsStopsStartUp(t *testing.T) {
	type twoParts struct {
		byValue
		byPointer
	}
	require.ErrorContains(t, refusal(withArguments[twoParts]()), "whose Validate method Go does not promote")
	require.ErrorContains(t, refusal(withArguments[struct{ M []twoParts }](validate.Arguments())), "whose Validate method Go does not promote")
}
