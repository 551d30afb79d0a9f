//go:build !(linux || darwin || freebsd || netbsd || openbsd)

package journal

import "os"

func lockedByAnother(*os.File) bool { return false }
