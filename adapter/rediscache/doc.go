// Package rediscache is a store for package cache on Redis, which processes can share.
//
//	func NewCacheStore(client *redis.Client) (cache.Option, error) {
//		store, err := rediscache.New(client, rediscache.Config{Prefix: "shop:"})
//		return cache.WithStore(store), err
//	}
//
// Pass that constructor to standard.Configure. Invalidation reaches every process, with no scan of the keys. A load
// that it overtook is not stored, whichever process ran it. Misses are shared within a process only.
//
//   - A hit is one round trip. Each exchange is limited to 100 ms, or what [Config.Timeout] sets. In an outage a query
//     waits that long once, and then runs.
//   - Results are stored as JSON, by the rules of package message. Start-up refuses a result type with an unexported,
//     json:"-" or interface field, unless that type encodes itself. A value that would not come back whole is logged
//     and not stored, and its caller still gets it.
//   - An entry that cannot be read is logged and loaded anew. That includes one written for a result type with other
//     fields, as during a rolling deployment.
//   - The result of a load that takes over five minutes may not be stored.
//   - A result whose factory has Headers, Vary, Tags or Whole, and no TTL, is kept for a day. Once invalidated, such a
//     result cannot be read, but it takes memory until it expires.
//   - At maxmemory, reads and invalidation work, and a Set only removes the old value. A load that begins then is not
//     stored. One that began earlier is, so Redis can pass its limit by the loads under way.
//   - An invalidation that fails is not tried again, and a failover can lose one that the replica had yet to receive.
//     The TTL is then the only limit on the old value.
//
// # Clients
//
//   - *redis.Client: the store overrides its timeouts. If it is connected to a replica, as with ReplicaOnly, every
//     operation fails.
//   - *redis.ClusterClient: it needs ContextTimeoutEnabled, and no timeout of -2. Reads go to the master, even with
//     ReadOnly.
//   - *redis.Ring: it needs the same options. A key stays with its shard in Addrs, and fails while that shard is down.
//     The store ignores SetAddrs: to change the shards, restart with another Prefix. Hooks belong on the shards, since
//     the store calls them directly.
//   - A type that embeds one of the first two: as the client that it embeds.
//   - Any other, such as an AutoPipeliner: it is refused. Pass the client that it wraps.
//
// A client-side cache is bypassed.
//
// On one server, invalidating several entries is one DEL. On a cluster or a ring, the store clears and holds each key,
// and then releases them all. Nothing is stored in or under a held key. Each phase is one exchange for every 200 keys.
// If the process dies between them, its holds end after about five seconds.
//
// # Formats
//
// An entry is one Redis hash. Its field "v" holds the value, and each load that is under way holds a field of its own.
// A change removes the whole hash, so a load that finds its field gone knows that it was overtaken, by whichever
// process.
//
// In a key, the name is the query type's import path and name. Both formats are version 1.
//
//   - Ordinary: the key is <prefix><length of name>:<name>:<key>, and "v" is 1:<hash of the result's shape>:<JSON>.
//   - Dependent: the key is <prefix>under:<length of name>:<name>:<key>, and "v" is
//     u1:<version>,<version>...:<an ordinary value>.
//
// The shape lists the result's fields, tags and kinds. It has a mark if json.Marshal alone can lose part of the type,
// so that an entry written that way is loaded anew.
//
// A result that varies or has tags is a dependent. Its parents are the ordinary hashes of its factory's key, of its
// tags and, with Whole, of its query type. It counts only while each parent's field version matches its copy. So a DEL
// of a parent, or its eviction, removes all that is under it.
package rediscache
