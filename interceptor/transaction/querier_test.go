package transaction_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/fxweave/fxweave/interceptor/transaction"
	"github.com/fxweave/fxweave/internal/testing/testdb"
)

func TestQuerierFollowsTheContext(t *testing.T) {
	f := newFixture(t, testdb.SQLite)
	db := transaction.NewQuerier(f.db)
	insertFour := func(ctx context.Context) error {
		_, err := db.ExecContext(ctx, "INSERT INTO items VALUES (?)", 1)
		require.NoError(t, err)
		require.NoError(t, db.QueryRowContext(ctx, "INSERT INTO items VALUES (?) RETURNING n", 2).Scan(new(int)))
		statement, err := db.PrepareContext(ctx, "INSERT INTO items VALUES (?)")
		require.NoError(t, err)
		defer func() { assert.NoError(t, statement.Close()) }()
		_, err = statement.ExecContext(ctx, 3)
		require.NoError(t, err)
		rows, err := db.QueryContext(ctx, "INSERT INTO items VALUES (?) RETURNING n", 4)
		require.NoError(t, err)
		defer func() { assert.NoError(t, rows.Close()) }()
		assert.True(t, rows.Next())
		return rows.Err()
	}
	require.ErrorIs(t, f.run(t.Context(), all(insertFour, func(context.Context) error { return errBoom })), errBoom)
	f.requireRows()
	require.NoError(t, insertFour(t.Context()))
	f.requireRows(1, 2, 3, 4)
}
