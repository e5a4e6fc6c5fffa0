package hidden

type Secret struct{}
