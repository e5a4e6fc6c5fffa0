package riverqueue

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/riverqueue/river"

	"github.com/fxweave/fxweave/interceptor/transaction"
)

// This file has what we do to River's jobs for lack of a function in its API. An application's go.mod
// can raise River, so checkJobSQL holds all of it against the tables at start-up.

// ourJobs keeps our statements off the jobs of anyone else.
const ourJobs = `kind IN ('fxweave_message', 'fxweave_outbox')`

const (
	isDead    = `state IN ('cancelled', 'discarded') AND ` + ourJobs
	isWaiting = `state IN ('available', 'scheduled', 'retryable') AND ` + ourJobs
)

// completeSQL changes no row if another attempt has completed the job $1. River's JobCompleteTx
// does not tell that, and takes only a transaction of the driver that fetched the job.
func (d dialect) completeSQL() string {
	return `UPDATE river_job SET state = 'completed', finalized_at = ` + d.now + ` WHERE id = $1 AND state <> 'completed'`
}

func (d dialect) reopenSQL() string {
	return `UPDATE river_job SET state = 'running', finalized_at = NULL, unique_key = NULL, attempted_at = ` + d.now + ` WHERE id = $1 AND state = 'completed'`
}

// reviveSQL makes the job $1 due now, with all its attempts. River's JobRetry gives it only one.
// Like reopenSQL it drops the job's key, which another job may have taken meanwhile.
func (d dialect) reviveSQL(set, where string) string {
	return `UPDATE river_job SET state = 'available', attempt = 0, finalized_at = NULL, scheduled_at = ` + d.now +
		`, unique_key = NULL, metadata = ` + d.dueNow(d.freshMetadata) + set + ` WHERE id = $1 AND ` + where + ` RETURNING queue`
}

// dueNow returns the metadata with the present as the time when the job was first due.
func (d dialect) dueNow(metadata string) string {
	return fmt.Sprintf(d.withDue, metadata, fmt.Sprintf(d.seconds, d.now))
}

func (d dialect) replaySQL() string { return d.reviveSQL("", isDead) }

func (d dialect) bringForwardSQL() string {
	return d.reviveSQL(fmt.Sprint(`, priority = `, resumedPriority), `state IN ('available', 'scheduled', 'cancelled')`)
}

const (
	freeKeySQL   = `UPDATE river_job SET unique_key = NULL WHERE id = $1`
	retakeKeySQL = `UPDATE river_job SET unique_key = $2 WHERE id = $1 AND state = 'running'`
)

// deleteSQL is for jobs that the transaction has locked.
func deleteSQL(ids []int64) string { return `DELETE FROM river_job WHERE id IN ` + sqlList(ids) }

// isNotEarly leaves out the messages that wait for their turn in a sequence, and not for a time.
const isNotEarly = `args ->> 'waited_at' IS NULL`

// releaseSQL makes all jobs due. It is for tests.
func (d dialect) releaseSQL() string {
	return `UPDATE river_job SET state = 'available', scheduled_at = ` + d.now + `, metadata = ` + d.dueNow("metadata") + ` WHERE ` + isWaiting +
		` AND ` + isNotEarly + ` AND (state <> 'available' OR scheduled_at > ` + d.now + `)`
}

// Statements on several jobs skip locked rows, which are being completed, so as not to deadlock.

func (d dialect) renewSQL(ids []int64) string {
	return `UPDATE river_job SET attempted_at = ` + d.now + ` WHERE id IN (
		SELECT id FROM river_job WHERE state = 'running' AND id IN ` + sqlList(ids) + ` ` + d.skipLocked + `)`
}

// staleSQL finds the leases that are older than $1 seconds.
func (d dialect) staleSQL() string {
	return `SELECT id, ` + d.leaseAge + ` FROM river_job WHERE state = 'running' AND ` + ourJobs + ` AND ` + d.leaseAge + ` > $1`
}

func (d dialect) takeBackSQL(ids []int64) string {
	return `UPDATE river_job SET state = 'available' WHERE id IN (SELECT id FROM river_job
		WHERE state = 'running' AND id IN ` + sqlList(ids) + ` AND ` + d.leaseAge + ` > $1 ` + d.skipLocked + `) RETURNING queue`
}

// nextQueueSQL and headSQL each take one step in River's index, however many jobs are waiting.
func nextQueueSQL(state string) string {
	return `SELECT queue FROM river_job WHERE state = '` + state + `' AND queue > $1 ORDER BY queue LIMIT 1`
}

// headSQL finds the job that is next in the queue $1, unless one of that queue is running.
func (d dialect) headSQL() string {
	return `SELECT id FROM river_job WHERE state = 'available' AND queue = $1 AND scheduled_at <= ` + d.now + ` AND ` + ourJobs + `
		AND NOT EXISTS (SELECT 1 FROM river_job WHERE state = 'running' AND queue = $1 AND ` + ourJobs + `) ORDER BY priority, scheduled_at, id LIMIT 1`
}

// dueWhere compares a job's time with the present. It names all of River's priorities, since they come first in the index.
func (d dialect) dueWhere(operator string) string {
	return ` AND priority IN (1, 2, 3, 4) AND scheduled_at ` + operator + ` ` + d.now
}

// firstDue is when a job was first due, in Unix seconds. A retry moves scheduled_at.
func (d dialect) firstDue() string {
	return `coalesce(` + jobDue + `, ` + fmt.Sprintf(d.seconds, `CASE WHEN attempted_at IS NULL THEN scheduled_at ELSE created_at END`) + `)`
}

// isDelayed is true of a job that waits for a time of its own, and not for a retry.
func (d dialect) isDelayed() string {
	return `(state <> 'running' AND coalesce(` + jobDue + `, 0) > ` + fmt.Sprintf(d.seconds, d.now) + ` + 0.001)` // SQLite rounds to that
}

// countSQL reads the first jobs that meet a condition. It returns their number, how many are ours,
// and the greatest age of ours. The limit comes before the kind is looked at, since the index does not have that.
func (d dialect) countSQL(where string) string {
	return `SELECT count(*), count(*) FILTER (WHERE ` + ourJobs + `),
		coalesce(` + fmt.Sprintf(d.seconds, d.now) + ` - min(due) FILTER (WHERE ` + ourJobs + ` AND finalized_at IS NULL), 0)
		FROM (SELECT kind, finalized_at, ` + d.firstDue() + ` AS due FROM river_job WHERE ` + where + `
		ORDER BY priority, scheduled_at LIMIT ` + strconv.Itoa(exactUpTo+1) + `) AS head`
}

const idRangeSQL = `SELECT coalesce((SELECT min(id) FROM river_job), 0), coalesce((SELECT max(id) FROM river_job), 0)`

// sampleSQL has its condition in a filter, where it cannot lead the planner away from the primary key.
func sampleSQL(where string, ids []int64) string {
	return `SELECT count(*) FILTER (WHERE ` + where + ` AND ` + ourJobs + `) FROM river_job WHERE id IN ` + sqlList(ids)
}

const (
	jobName     = `coalesce(args ->> 'name', '')`
	jobDue      = `CAST(metadata ->> 'fxweave_due' AS double precision)`
	jobListener = `coalesce(args ->> 'listener', '')`

	// waitingHandlersSQL lists the handlers for which jobs wait in the queue $1.
	waitingHandlersSQL = `SELECT DISTINCT ` + jobName + `, ` + jobListener + ` FROM river_job WHERE queue = $1 AND ` + isWaiting
)

// moveSQL moves some of the jobs for the message $2 and the listener $3 from the queue $1 to $4.
func (d dialect) moveSQL() string {
	return `UPDATE river_job SET queue = $4 WHERE id IN (SELECT id FROM river_job WHERE queue = $1 AND ` + isWaiting + `
		AND ` + jobName + ` = $2 AND ` + jobListener + ` = $3 LIMIT 1000 ` + d.skipLocked + `)`
}

// sqlList adds 0, which is the id of no job, so that the list is never empty.
func sqlList(ids []int64) string {
	var list strings.Builder
	list.WriteString("(0")
	for _, id := range ids {
		list.WriteString("," + strconv.FormatInt(id, 10))
	}
	return list.String() + ")"
}

var parameterPattern = regexp.MustCompile(`\$\d`)

// checkJobSQL has the database plan each statement, which checks its tables, columns, types and states.
func (q *Queue) checkJobSQL(ctx context.Context) error {
	d := q.db.dialect
	var err error
	for _, statement := range []string{
		d.completeSQL(), d.reopenSQL(), d.replaySQL(), d.bringForwardSQL(), d.renewSQL(nil), d.staleSQL(), d.takeBackSQL(nil),
		nextQueueSQL("available"), d.headSQL(), waitingHandlersSQL, d.moveSQL(), d.notify, freeKeySQL, retakeKeySQL,
		d.countSQL(`queue = $1` + d.dueWhere("<=")),
	} {
		parameters := slices.Compact(slices.Sorted(slices.Values(parameterPattern.FindAllString(statement, -1))))
		if _, err = q.db.pool().exec(ctx, `EXPLAIN `+statement, make([]any, len(parameters))...); err != nil {
			break
		}
	}
	if err == nil && q.db.sqlite != nil {
		err = q.checkStoredTimes(ctx)
	}
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("riverqueue: River's tables are not as this release of fxweave expects: %w: "+
			"if go.mod has a newer River than fxweave requires, upgrade fxweave or go back to that River", err)
	}
	return err
}

// checkStoredTimes is for SQLite, where a column's type says nothing of how River writes a time.
// It has River insert a job, and rolls that back.
func (q *Queue) checkStoredTimes(ctx context.Context) error {
	passed := errors.New("passed")
	err := q.db.atomically(ctx, func(ctx context.Context, tx session) error {
		inserted, err := q.insert(ctx, tx, []river.InsertManyParams{outboxJob{}.in(broadcastQueue, 24*time.Hour)})
		if err != nil {
			return err
		}
		agrees, err := scanOne(ctx, tx, `SELECT 1 FROM river_job WHERE id = $1
			AND scheduled_at BETWEEN datetime('now', '+1410 minutes') AND datetime('now', '+1441 minutes')`, []any{inserted[0].Job.ID}, new(int))
		switch {
		case err != nil:
			return err
		case !agrees:
			return errors.New("it stores times in another form than SQLite's datetime()")
		}
		return passed
	})
	if errors.Is(err, passed) || transaction.IsConflict(err) { // another process's transaction is no reason not to start
		return nil
	}
	return err
}
