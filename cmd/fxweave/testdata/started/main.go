// Started starts with plain Fx, and so must start when it is woven. Its wiring is not in main.
package main

import (
	"log"

	"example.com/app/app"
)

func main() {
	if err := app.New().Err(); err != nil {
		log.Fatal(err)
	}
}
