package rediscache

import "time"

// command is one request to the server of key.
type command struct {
	key  string
	args []any
}

// eval sends the script whole, which needs no state on the server. A script has one key, so that it
// runs on a cluster, and it is safe to run twice, since go-redis may retry it. It returns a string.
func eval(script, key string, args ...any) command {
	return command{key, append([]any{"eval", script, 1, key}, args...)}
}

// readScript is a script so that no client-side cache answers it, and a cluster client sends it to
// the master. Its HDEL removes nothing, but makes a replica refuse: a replica may lag behind a change.
const readScript = `
local probe = redis.pcall('HDEL', KEYS[1], '')
if type(probe) == 'table' then return probe end
return redis.call('HGET', KEYS[1], ARGV[1]) or ''`

// readValue and readVersion return "" if there is none.
func readValue(key string) command   { return eval(readScript, key, "v") }
func readVersion(key string) command { return eval(readScript, key, "version") }

// prelude begins each script that writes. Redis checks maxmemory only at the first write of a script,
// and always allows DEL and HDEL. So a script that must be refused when Redis is full begins with HSET.
const prelude = `
local key, time = KEYS[1], redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local kind = redis.call('TYPE', key).ok
if kind ~= 'hash' and kind ~= 'none' then redis.call('DEL', key) end
local function holds(except)
  local live, last = '', 0
  for hold, id, ends in string.gmatch(redis.call('HGET', key, 'holds') or '', '((%w+)=(%d+);)') do
    if id ~= except and tonumber(ends) > now then live, last = live .. hold, math.max(last, ends) end
  end
  return live, last
end
`

// luaKeepFor never shortens the life of a hash, and never lengthens that of a value.
const luaKeepFor = `
local function keepFor(ms)
  if redis.call('HEXISTS', key, 'v') == 0 and redis.call('PTTL', key) < tonumber(ms) then redis.call('PEXPIRE', key, ms) end
end
`

// luaClear leaves nothing in the hash but the given holds.
const luaClear = `
local function clear(live, last)
  redis.call('DEL', key)
  if live ~= '' then
    redis.call('HSET', key, 'holds', live)
    redis.call('PEXPIREAT', key, last)
  end
  return ''
end
`

// luaReplace removes the old value even if Redis has no room for the new one.
const luaReplace = `
local function replace(value, ms)
  local probe = redis.pcall('HSET', key, 'v', '')
  redis.call('DEL', key)
  if type(probe) == 'table' then return probe end
  redis.call('HSET', key, 'v', value)
  if ms ~= '0' then redis.call('PEXPIRE', key, ms) end
  return ''
end
`

// beginLoad records nothing while key is held, so that load will end as stale.
func beginLoad(key, id string) command {
	return eval(prelude+luaKeepFor+`
if holds() ~= '' then return '' end
redis.call('HSET', key, ARGV[1], '')
keepFor(ARGV[2])
return ''`, key, "load:"+id, milliseconds(longestLoad))
}

// endLoad stores a value that is not empty. It returns "stale" if the load was overtaken.
// maxmemory does not refuse it: a load is admitted or refused by beginLoad.
func endLoad(key, id, value string, ttl time.Duration) command {
	return eval(prelude+luaReplace+`
if redis.call('HDEL', key, ARGV[1]) == 0 then return 'stale' end
if ARGV[2] ~= '' then return replace(ARGV[2], ARGV[3]) end
return ''`, key, "load:"+id, value, milliseconds(ttl))
}

// set only removes while key is held, as if it had come just before the DeleteAll.
func set(key, value string, ttl time.Duration) command {
	return eval(prelude+luaClear+luaReplace+`
if holds() ~= '' then return clear(holds()) end
return replace(ARGV[1], ARGV[2])`, key, value, milliseconds(ttl))
}

// remove is a DEL that keeps the holds.
func remove(key string) command { return release(key, "") }

// hold clears key, and keeps it empty until it is released or the time is up. Each hold has an id and
// an end of its own, so that a retry does not count twice, and later holds do not prolong a lost one.
func hold(key, id string, d time.Duration) command {
	return eval(prelude+luaClear+`
local live, last = holds(ARGV[1])
local ends = now + ARGV[2]
return clear(string.format('%s%s=%.0f;', live, ARGV[1], ends), math.max(last, ends))`, key, id, milliseconds(d))
}

// release clears key again, in case the hold was evicted or ran out.
func release(key, id string) command {
	return eval(prelude+luaClear+`return clear(holds(ARGV[1]))`, key, id)
}

// keepVersion returns the version of key, and keeps it for a dependent with that TTL which has yet
// to be written. It returns "" if key is held, or if it has no version and fresh is empty.
// The time is part of a new version, so that a retry cannot bring back one that was removed.
func keepVersion(key, fresh string, ttl time.Duration) command {
	return eval(prelude+luaKeepFor+`
if holds() ~= '' then return '' end
if ARGV[1] ~= '' then redis.call('HSETNX', key, 'version', ARGV[1] .. time[1] .. time[2]) end
keepFor(ARGV[2])
return redis.call('HGET', key, 'version') or ''`, key, fresh, milliseconds(ttl)+milliseconds(longestLoad))
}

// milliseconds rounds up, so that a short TTL does not become none.
func milliseconds(ttl time.Duration) int64 {
	ms := ttl.Milliseconds()
	if ttl%time.Millisecond > 0 {
		ms++
	}
	return ms
}
