package versioned

type Token struct{}
