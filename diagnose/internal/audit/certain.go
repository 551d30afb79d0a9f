package audit

import (
	"time"

	"github.com/tsnforge/tsnforge/topo"
)

// CertainStart returns the first time, from a time on, at which any healthy port would start a frame of a queue that
// needs its gate open for so long. It is the greatest Duration if none ever would.
func (a *Auditor) CertainStart(port topo.LinkID, queue topo.Queue, from, need time.Duration) time.Duration {
	planned := trace{port: a.ports[port]()}
	return planned.certainStart(&planned.gates[queue], from, need)
}
