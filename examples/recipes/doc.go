// Package recipes has the programs that docs/recipes.md explains. Each is an Example, in a file of its own.
package recipes
