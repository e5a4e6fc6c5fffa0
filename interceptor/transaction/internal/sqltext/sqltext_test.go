package sqltext_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/fxweave/fxweave/interceptor/transaction/internal/sqltext"
)

func TestOnlyReads(t *testing.T) {
	for query, want := range map[string]bool{
		"SELECT count(*), updated_at FROM t WHERE id IN (1, 2);":  true,
		"-- name: Get :one\n/* x */ with a as (select 1) table a": true,
		"WITH gone AS (DELETE FROM t RETURNING 1) SELECT 1":       false,
		"SELECT * FROM t FOR UPDATE":                              false,
		"SELECT place_order(1)":                                   false,
		`SELECT "Place Order"(1)`:                                 false,
		"SELECT 1; TRUNCATE t":                                    false,
		"/* SELECT */ INSERT INTO t SELECT 1":                     false,
		"":                                                        false,
	} {
		assert.Equal(t, want, sqltext.OnlyReads(query), query)
	}
}

func TestBeginsOrEnds(t *testing.T) {
	for query, want := range map[string]bool{
		"commit;": true, " BEGIN IMMEDIATE": true, "START TRANSACTION ISOLATION LEVEL READ COMMITTED": true, "ROLLBACK": true,
		"ROLLBACK TO a": false, "BEGIN NOT ATOMIC SELECT 1; END": false, "SELECT 'COMMIT'": false,
	} {
		assert.Equal(t, want, sqltext.BeginsOrEnds(query), query)
	}
}

func TestSavepoint(t *testing.T) {
	for query, want := range map[string][2]string{
		"SAVEPOINT sp1": {"SAVEPOINT", "sp1"}, `release savepoint "A";`: {"RELEASE", "a"}, "RELEASE a": {"RELEASE", "a"},
		"ROLLBACK WORK TO SAVEPOINT a": {"ROLLBACK", "a"}, "ROLLBACK WORK": {}, "SAVEPOINT a; DELETE FROM t": {},
	} {
		verb, name := sqltext.Savepoint(query)
		assert.Equal(t, want, [2]string{verb, name}, query)
	}
}
