package console

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/fxweave/fxweave/adapter/riverqueue"
	"github.com/fxweave/fxweave/message"
)

const (
	lettersPerPage = 50
	readTimeout    = 10 * time.Second // for all the statements of one page
)

type queueView struct {
	Backlog   []riverqueue.Backlog
	Schedules []scheduleView
	Letters   []letterView

	BacklogError, LettersError error

	After, Next         int64 // the ids after which this page and the next begin; Next is 0 on the last
	Replayed, Discarded int64 // the id of what was just changed
}

type scheduleView struct {
	riverqueue.Schedule
	Tick  time.Time
	Error error
}

type letterView struct {
	riverqueue.DeadLetter
	After    int64 // of the page to go back to
	Payloads []payload
}

func noQueue() page {
	return failure(http.StatusNotFound, "This console has no queue: set Config.Queue.")
}

func badID() page {
	return failure(http.StatusBadRequest, "The id of a dead letter is a whole number.")
}

// idIn returns 0 for a parameter that is left out.
func idIn(query url.Values, key string) (id int64, ok bool) {
	id, err := strconv.ParseInt(cmp.Or(query.Get(key), "0"), 10, 64)
	return id, err == nil && id >= 0
}

func (c *console) queuePage(ctx context.Context, query url.Values) page {
	after, ok := idIn(query, "after")
	if !ok {
		return badID()
	}
	v := queueView{After: after}
	v.Replayed, _ = idIn(query, "replayed")
	v.Discarded, _ = idIn(query, "discarded")

	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	for letter, err := range c.Queue.DeadLettersAfter(ctx, after) {
		if v.LettersError = err; err != nil {
			break
		} else if len(v.Letters) == lettersPerPage {
			v.Next = v.Letters[lettersPerPage-1].ID
			break
		}
		v.Letters = append(v.Letters, letterView{DeadLetter: letter, After: after})
	}
	v.Backlog, v.BacklogError = c.Queue.Backlog(ctx)
	for _, s := range c.Queue.Schedules() {
		tick, err := s.Next(time.Now())
		v.Schedules = append(v.Schedules, scheduleView{s, tick.In(cmp.Or(s.Location, time.UTC)), err})
	}

	status := http.StatusOK
	if v.LettersError != nil || v.BacklogError != nil {
		status = http.StatusServiceUnavailable
	}
	return page{status, "queue", "Queue", "Queue", v}
}

func (c *console) letterPage(ctx context.Context, query url.Values) page {
	id, ok := idIn(query, "letter")
	if !ok {
		return badID()
	}
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	for letter, err := range c.Queue.DeadLettersAfter(ctx, id-1) {
		if err != nil {
			return failure(http.StatusServiceUnavailable, err.Error())
		} else if letter.ID != id {
			break
		}
		v := letterView{DeadLetter: letter}
		if query.Has("payload") { // the condition that Config.Authorize is promised
			v.Payloads = payloadsOf(letter.Messages)
		}
		return page{http.StatusOK, "letter", "Queue", fmt.Sprint("Dead letter ", id), v}
	}
	return noLetter(id)
}

func noLetter(id int64) page {
	return failure(http.StatusNotFound, fmt.Sprintf("There is no dead letter %d. It may have been replayed or discarded already.", id))
}

// change replays or discards a dead letter, and sends the browser back to the queue's page.
// It reads only the URL, so that Config.Authorize sees all that is asked for.
func (c *console) change(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	key, done, apply := "replay", "replayed", (*riverqueue.Queue).Replay
	if query.Has("discard") {
		key, done, apply = "discard", "discarded", (*riverqueue.Queue).Discard
	}
	id, ok := idIn(query, key)
	if c.Queue == nil {
		c.render(w, noQueue())
	} else if !ok || query.Has("replay") == query.Has("discard") {
		c.render(w, failure(http.StatusBadRequest, "A POST needs either replay or discard in its URL, with the id of a dead letter."))
	} else if err := apply(c.Queue, r.Context(), id); errors.Is(err, riverqueue.ErrNoDeadLetter) {
		c.render(w, noLetter(id))
	} else if err != nil {
		c.render(w, failure(http.StatusServiceUnavailable, err.Error()))
	} else {
		c.Logger.InfoContext(r.Context(), "console: a dead letter was "+done, "id", id, "principal", message.Principal(r.Context()))
		after, _ := idIn(query, "after")
		// http.Redirect would add the request's path, from which a prefix may have been stripped.
		w.Header().Set("Location", fmt.Sprintf("?view=queue&after=%d&%s=%d", after, done, id))
		w.WriteHeader(http.StatusSeeOther)
	}
}
