package app

import (
	stdctx "context"
	"io"
	"iter"
	"unsafe"

	"example.com/app/one/model"
	"example.com/app/other"
	second "example.com/app/two/model"
	"example.com/app/v2"
)

// These have the names of the generator's imports and variables.
type (
	context struct{}
	args    struct{}
	target  struct{}
	w       struct{}
	T       struct{}
)

var facade, tags, container int

type (
	Ctx   = stdctx.Context
	Error = error
	Items = iter.Seq[model.Item]
	mine  struct{}
)

type Embeds interface {
	io.WriteCloser
	io.Closer
	error
	model.Reader[second.Item]
	other.Open
}

type Names interface {
	Unnamed(Ctx, int, string, ...bool) Error
	Blank(_ Ctx, _ int, _ int, arg1 int) (_ int, _ string, result1 bool)
	Shadows(context2, model, proxy, results, err, ctx, NamesShadowsArgs, io int) (model.Item, second.Item, error)
	Predeclared(error, nil, string, any, _x, 名前 int, id, ID bool) (err error)
	Locals(context, args, target, w) (args, w, error)
	Late(first int, ctx Ctx, second Ctx)
	Weaver()
	Type()
	Func(func(...int) func() (int, error), chan (<-chan int), chan<- chan int, unsafe.Pointer, [3]*versioned.Token)
	Literal(struct {
		io.Reader
		A int `json:"a"`
	}, interface{ hidden() mine }) (error, bool)
	get()
	Get()

	//fxweave:skip
	Target(proxy int, rest ...int) int
}

type Iterators interface {
	Seq() iter.Seq[int]
	Alias() Items
	//fxweave:stream
	Pairs(Ctx) iter.Seq2[string, int]
	// fxweave:stream
	Errors(Ctx) iter.Seq2[int, Error]
	Undeclared(Ctx) iter.Seq2[int, error]
	WithError(Ctx) (iter.Seq[int], error) //fxweave:query
}

type base interface{ Base() T }

type Generic[T any, K comparable, N ~int | ~int64, _ any, P *K, S interface {
	~[]T
	Len() int
}] interface {
	base
	model.Reader[T]
	//fxweave:command mine tags.Retry model.Audited
	Put(ctx Ctx, K K, T ...T) (N, S, error)
	All(P) iter.Seq2[K, T]
}

type Pointer[P *int,] interface{ Get() P }

type (
	Alias               = model.Reader[int]
	GenericAlias[V any] = model.Reader[[]V]
	Defined             io.Reader
	Literal             = interface{ Do() }
	Empty               interface{}
	store               interface{ load(mine) *mine }
)

type Gathered[M any] interface {
	Do(Ctx, M) error
	Ask(_ Ctx, proxy model.Item) (second.Item, error)
	Weaver(Ctx, *mine) iter.Seq2[M, error]
}

// The package uses what has yet to be generated.
var _ = WeaveGeneric[int, string, int64, bool, *string, list]

type list []int

func (list) Len() int { return 0 }

func (NamesUnnamedArgs) Validate() error { return nil }
