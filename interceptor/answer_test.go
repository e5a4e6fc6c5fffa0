package interceptor_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor"
)

func TestAnswerOf(t *testing.T) {
	answers := []handler.Answer{
		{Err: sql.ErrNoRows, Status: 404},
		{If: func(err error) bool { return errors.As(err, new(*fs.PathError)) }, Status: 409},
	}
	own := func(cause error) error { return &fs.PathError{Err: cause} }
	for name, c := range map[string]struct {
		err    error
		status int // 0 for a fault
	}{
		"nil":                        {nil, 0},
		"undeclared":                 {io.EOF, 0},
		"sentinel":                   {sql.ErrNoRows, 404},
		"wrapped":                    {fmt.Errorf("get: %w", sql.ErrNoRows), 404},
		"type":                       {fmt.Errorf("get: %w", own(io.EOF)), 409},
		"first declared":             {own(sql.ErrNoRows), 404},
		"joined alone":               {errors.Join(sql.ErrNoRows), 404},
		"joined answers":             {errors.Join(own(io.EOF), sql.ErrNoRows), 409},
		"type round a join":          {own(errors.Join(io.EOF, io.ErrShortWrite)), 409},
		"fault second":               {errors.Join(sql.ErrNoRows, io.EOF), 0},
		"fault first":                {errors.Join(io.EOF, own(io.EOF)), 0},
		"two verbs":                  {fmt.Errorf("rollback: %w, after: %w", io.EOF, sql.ErrNoRows), 0},
		"fault deep in a join":       {fmt.Errorf("a: %w", errors.Join(sql.ErrNoRows, errors.Join(sql.ErrNoRows, io.EOF))), 0},
		"panic":                      {&interceptor.PanicError{Value: sql.ErrNoRows}, 0},
		"type round a panic":         {own(&interceptor.PanicError{}), 0},
		"type round a timeout":       {own(context.DeadlineExceeded), 0},
		"type round a commit":        {own(handler.ErrCommitUnknown), 0},
		"type round an open breaker": {own(handler.ErrBreakerOpen), 0},
	} {
		status := 0
		if answer := interceptor.AnswerOf(c.err, answers); answer != nil {
			status = answer.Status
		}
		assert.Equal(t, c.status, status, name)
	}
}
