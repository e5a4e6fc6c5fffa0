// Package orm has only tests. They show that GORM, sqlx, bun, ent and the code that sqlc generates
// join a command's transaction through transaction.Aware, with no change.
//
// It is in a module of its own, which is never published, so that fxweave requires none of them.
package orm
