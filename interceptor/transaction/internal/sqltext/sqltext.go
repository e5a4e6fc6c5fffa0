// Package sqltext recognises the few kinds of statement that matter to a shared transaction.
// It is no parser, and never changes a statement.
package sqltext

import (
	"regexp"
	"slices"
	"strings"
)

var (
	leadingComments = regexp.MustCompile(`^(?s:\s|/\*.*?\*/|--[^\n]*\n)*`)

	readStart = regexp.MustCompile(`(?i)^[(\s]*(SELECT|WITH|VALUES|TABLE|SHOW)\b`)
	writeWord = regexp.MustCompile(`(?i)\b(INSERT|UPDATE|DELETE|REPLACE|MERGE|INTO|SHARE|NEXT)\b|;\s*\S`)
	call      = regexp.MustCompile("([\\pL\\pN_$]+|[\"`])\\s*\\(")

	savepoint = regexp.MustCompile(`(?i)^(SAVEPOINT|RELEASE|ROLLBACK)(?:\s+(?:WORK|TRANSACTION))?(\s+TO)?(?:\s+SAVEPOINT)?\s+([^\s;]+)[\s;]*$`)
	boundary  = regexp.MustCompile(`(?i)^(BEGIN|START|COMMIT|END|ROLLBACK|ABORT)` +
		`([\s,]+(WORK|TRANSACTION|DEFERRED|IMMEDIATE|EXCLUSIVE|ISOLATION|LEVEL|SERIALIZABLE|REPEATABLE|READ|(UN)?COMMITTED|ONLY|WRITE|AND|NO|CHAIN))*[\s;]*$`)
)

// harmless are the keywords and functions that may stand before a bracket in a read.
const harmless = " ALL AND ANY ARRAY AS BETWEEN BY CASE DISTINCT ELSE EXCEPT EXISTS FILTER FROM HAVING IN INTERSECT IS JOIN LATERAL LIKE" +
	" NOT ON OR OVER ROW SELECT THEN UNION USING VALUES WHEN WHERE" +
	" ABS AVG CAST COALESCE CONCAT COUNT DATE EXTRACT GREATEST IFNULL LEAST LENGTH LOWER MAX MIN NOW NULLIF ROUND ROW_NUMBER SUBSTR SUBSTRING SUM TRIM UPPER "

func trim(query string) string {
	query = strings.TrimLeft(query, " \t\r\n")
	if strings.HasPrefix(query, "/*") || strings.HasPrefix(query, "--") {
		return query[len(leadingComments.FindString(query)):]
	}
	return query
}

// startsWith is quick, so that an ordinary statement meets no regular expression.
func startsWith(query string, words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool {
		return len(query) >= len(word) && strings.EqualFold(query[:len(word)], word)
	})
}

// OnlyReads reports whether query plainly writes nothing and locks no row. In doubt, as when
// it calls a function that is not well known, the answer is false.
func OnlyReads(query string) bool {
	if query = trim(query); !readStart.MatchString(query) || writeWord.MatchString(query) {
		return false
	}
	return !slices.ContainsFunc(call.FindAllStringSubmatch(query, -1), func(match []string) bool {
		return !strings.Contains(harmless, " "+strings.ToUpper(match[1])+" ")
	})
}

// BeginsOrEnds reports whether query begins, commits or rolls back a whole transaction.
func BeginsOrEnds(query string) bool {
	query = trim(query)
	return startsWith(query, "BEGIN", "START", "COMMIT", "END", "ROLLBACK", "ABORT") && boundary.MatchString(query)
}

// MayCommit reports whether MySQL may commit the open transaction before it runs query.
func MayCommit(query string) bool {
	return startsWith(trim(query), "ALTER", "ANALYZE", "CALL", "CHECK", "CREATE", "DROP", "FLUSH", "GRANT", "LOCK",
		"OPTIMIZE", "RENAME", "REPAIR", "REVOKE", "TRUNCATE")
}

// Savepoint takes apart a statement about a savepoint. The verb is SAVEPOINT, RELEASE or
// ROLLBACK, or "" for any other statement.
func Savepoint(query string) (verb, name string) {
	if query = trim(query); !startsWith(query, "SAVEPOINT", "RELEASE", "ROLLBACK") {
		return "", ""
	}
	match := savepoint.FindStringSubmatch(query)
	if match == nil || strings.EqualFold(match[1], "ROLLBACK") != (match[2] != "") {
		return "", ""
	}
	return strings.ToUpper(match[1]), strings.ToLower(strings.Trim(match[3], "\"`"))
}
