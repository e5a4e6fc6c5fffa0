package riverqueue_test

func runChildIfAsked() {}
