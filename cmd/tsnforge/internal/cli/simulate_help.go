package cli

const simulateHelp = `Simulate a plan, healthy or with faults. A scenario is scheduled first, unless it has its own gate lists.

A fault is kind:node:towards[:size][:key=value…], and strikes the port of node that leads to towards.

  delay      flow's frames are queued size late (20us)
  drop       flow's frames are discarded
  shift      the gate list runs size late, or early if it is negative (one window)
  short      the window shuts size too soon (half of it)
  long       the window stays open size too long (all of it)
  swap       the window changes places with the entry after it
  missing    the window never opens
  rearrange  entries run in another order and length: entry=2:order=1,0,2:lengths=half,normal,double
  unguarded  best-effort frames start without a guard band
  overtake   each frame of flow is held until the next frame of its queue has passed it
  behind     flow's queue releases a frame only when the next one comes
  misclass   the frames of flow's queue go into another (queue=0)
  early      a talker sends flow's frames size early (20us), and with late so much later
  babble     a talker sends a frame of flow in every size (half its period)
  offset     the node's clock is size ahead (20us); it needs no towards
  drift      the node's clock runs faster by size (500ppm); it needs no towards
  lossy      the link loses a share of its frames (25%)

These are the faults of plants. The last four strike a whole node, and need no towards:

  down       the cable is cut, in both directions
  speed      the cable runs at the rate size (a tenth); with gates=unaware the gates do not know
  cycle      the gate list's cycle is size longer, or shorter if it is negative (1%)
  stale      the port runs a list of another plan, with its windows elsewhere (seed=0)
  misroute   the switch sends flow to=NODE in place of towards (its first other neighbour)
  flood      the switch sends flow by every port but the one by which it came
  duplicate  flow's frames are queued twice
  maxsdu     frames above size, such as 500B, are discarded (those of the port's largest flow)
  policer    flow's frames beyond the rate size are discarded (one in four)
  reboot     the switch is away, and comes back empty (from 10 periods, for 5)
  slow       the switch takes size longer than its declared processing (20us)
  step       the node's time jumps by size (20us) at from; the others follow, lag=2ms later for each cable (2 periods)
  stamps     the node's postcards are size late (20us), or only=rx or only=tx; it forwards rightly

These are of a port that preempts, and are found by the command preempt:

  no-lldp     it sends no LLDP, and with no-tlv no capability in it
  unanswered  its verify packets get no response
  frag-size   it cuts fragments shorter than its partner asks for
  unfinished  it gives up a share of the frames that it has cut (25%)
  bad-smd     a share of its delimiters is wrong, and so with frag-count and bad-mcrc
  no-preempt  it never cuts a frame

flow=NAME picks the flow, by default the port's first. The window is that flow's, or entry=N of the list, from 0.
from=2ms:for=1ms:every=5ms makes a fault begin later, pass, and come back.`

const simulateExamples = `  tsnforge simulate plan.json
  tsnforge simulate plan.json --duration 20ms --fault delay:SW1:SW2:15us --postcards log.csv
  tsnforge simulate plan.json --duration 40ms --untidy --fault down:SW1:SW2:from=10ms --postcards log.csv
  tsnforge simulate examples/converged-preemption.toml --duration 10ms --plot latency.svg --pcap captures`
