package validate_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"go.uber.org/fx"

	"github.com/fxweave/fxweave"
	"github.com/fxweave/fxweave/handler"
	"github.com/fxweave/fxweave/interceptor/validate"
	"github.com/fxweave/fxweave/tags"
)

type Book struct{ Nights int }

func (c Book) Validate() error {
	if c.Nights < 1 {
		return errors.New("book one night or more")
	}
	return nil
}

func book(_ context.Context, c Book) error {
	fmt.Println("booked", c.Nights)
	return nil
}

func Example() {
	app := fx.New(fx.NopLogger, fxweave.Module,
		fxweave.Provide(validate.New, tags.CommandFunc[Book](book)),
		fx.Invoke(func(book handler.Command[Book]) error {
			err := book.Handle(context.Background(), Book{Nights: 0})
			fmt.Println(errors.Is(err, validate.ErrInvalid), err)
			return book.Handle(context.Background(), Book{Nights: 2})
		}))
	if err := app.Err(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// true invalid message validate_test.Book: book one night or more
	// booked 2
}
