// Package gorm has the names of GORM that the checks know.
package gorm

import "context"

type DB struct{ Error error }

type Session struct {
	Context context.Context
	NewDB   bool
}

func (db *DB) WithContext(context.Context) *DB        { return db }
func (db *DB) Session(*Session) *DB                   { return db }
func (db *DB) Scopes(...func(*DB) *DB) *DB            { return db }
func (db *DB) Where(any, ...any) *DB                  { return db }
func (db *DB) Create(any) *DB                         { return db }
func (db *DB) Find(any) *DB                           { return db }
func (db *DB) Begin() *DB                             { return db }
func (db *DB) Transaction(f func(tx *DB) error) error { return f(db) }
