package app

type Platform interface{ Do() }
