package interceptor

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
)

// PerCall returns an interceptor that makes a new one for each call. If that is an
// [io.Closer] it is closed when the call ends, and an error joins the call's.
func PerCall(create func(context.Context) (Interceptor, error)) Interceptor {
	return Func(func(ctx context.Context, call *Invocation, next Next) (err error) {
		i, err := build(ctx, create)
		if err != nil {
			return err
		}
		defer func() { err = also(err, closeIfCloser(i)) }()
		return i.Intercept(ctx, call, next)
	})
}

// PerTree returns an interceptor that makes a new one for each call tree, when the
// first call needs it. Have it apply to nested calls for them to share it; they
// may do so from several goroutines. If it is an [io.Closer] it is closed when the
// tree has ended, and an error joins that of the last call to return.
func PerTree(create func(context.Context) (Interceptor, error)) Interceptor {
	return &perTree{create}
}

type perTree struct {
	create func(context.Context) (Interceptor, error)
}

func (p *perTree) Intercept(ctx context.Context, call *Invocation, next Next) (err error) {
	t := call.root().enterTree()
	defer func() { err = also(err, t.leave()) }()
	i, err := t.instance(ctx, p)
	if err != nil {
		return err
	}
	return i.Intercept(ctx, call, next)
}

// TreeValue returns the one T of the call tree that ctx belongs to, which begins as the zero value,
// or nil outside a running call. It is [PerTree] for code that has only a context. Use a type of
// your own, and guard it, since nested calls may run on several goroutines. If *T is an [io.Closer]
// it is closed when the tree has ended.
func TreeValue[T any](ctx context.Context) *T {
	call := runningCall(ctx)
	if call == nil {
		return nil
	}
	t := call.root().treeOf()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.ended {
		return nil
	}
	for _, created := range t.created {
		if value, ok := created.(*T); ok {
			return value
		}
	}
	value := new(T)
	t.created = append(t.created, value)
	return value
}

// tree holds the PerTree interceptors and the values of one call tree.
type tree struct {
	mu        sync.Mutex
	users     int  // calls that are inside a PerTree interceptor
	ended     bool // the outermost call has returned
	instances map[*perTree]func() (Interceptor, error)
	created   []any
}

func (c *Invocation) treeOf() *tree {
	e := c.extras()
	if e.tree.Load() == nil {
		e.tree.CompareAndSwap(nil, new(tree))
	}
	return e.tree.Load()
}

func (c *Invocation) enterTree() *tree {
	t := c.treeOf()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.users++
	// The outermost call may have returned without seeing that there is a tree.
	t.ended = t.ended || c.frame.Ended()
	return t
}

func (t *tree) instance(ctx context.Context, p *perTree) (Interceptor, error) {
	t.mu.Lock()
	get := t.instances[p]
	if get == nil {
		get = sync.OnceValues(func() (Interceptor, error) {
			i, err := build(ctx, p.create)
			if err == nil {
				t.mu.Lock()
				defer t.mu.Unlock()
				t.created = append(t.created, i)
			}
			return i, err
		})
		if t.instances == nil {
			t.instances = map[*perTree]func() (Interceptor, error){}
		}
		t.instances[p] = get
	}
	t.mu.Unlock()
	return get()
}

func (t *tree) leave() error { return t.update(func() { t.users-- }) }
func (t *tree) end() error   { return t.update(func() { t.ended = true }) }

// update makes a change, and closes the interceptors if nothing can use them any more.
func (t *tree) update(change func()) (err error) {
	var done []any
	t.mu.Lock()
	if change(); t.ended && t.users == 0 {
		done, t.created, t.instances = t.created, nil, nil
	}
	t.mu.Unlock()
	for _, i := range done {
		defer func() { err = also(err, closeIfCloser(i)) }()
	}
	return nil
}

func build(ctx context.Context, create func(context.Context) (Interceptor, error)) (Interceptor, error) {
	i, err := create(ctx)
	if err == nil && i == nil {
		return nil, errors.New("fxweave: the function given to PerCall or PerTree returned nil: return an interceptor, or an error")
	}
	return i, err
}

func closeIfCloser(i any) error {
	if closer, ok := i.(io.Closer); ok {
		if err := closer.Close(); err != nil {
			return fmt.Errorf("fxweave: close %T: %w", i, err)
		}
	}
	return nil
}

// also joins two errors, and leaves a lone one as it is.
func also(err, other error) error {
	switch {
	case other == nil:
		return err
	case err == nil:
		return other
	}
	return errors.Join(err, other)
}
