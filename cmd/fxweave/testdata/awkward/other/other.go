package other

import "example.com/app/other/internal/hidden"

type (
	key     = string
	private struct{}
	closer  interface{ Close() error }

	Secret = hidden.Secret
)

type Open interface {
	closer
	Get(key, []key) (Secret, interface{ closer })
}

type Leaky interface{ Get() private }

type Inside interface {
	Get() map[string]hidden.Secret
}

type Anonymous interface{ Get() struct{ x int } }
