// Package live runs the two automata of TSNCard (section IV-A, figure 5) over UDP: the analytic server, and the agent
// of a node. docs/wire.md describes their protocol.
//
// The server asks and the agents answer. So the server alone sets the rate, and it can ask again for whatever is lost.
// Each side keeps a fixed amount of state for each node, whatever is sent to it.
//
// The server has three layers:
//   - The endpoint keeps a session with each agent (endpoint.go, endpoint_receive.go, peer.go), and repeats queries
//     until they are answered (call.go), within the bandwidth budget (ratelimit.go).
//   - An agentSource presents the agents to the diagnoser as a source of postcards (source.go).
//   - The monitor decides when a diagnosis is called for (monitor.go) and carries it to a verdict (verdict.go).
//     [Server.Run] is its loop.
//
// An [Agent] keeps its session in agent.go and answers queries in agent_query.go. It reads the network through a
// [Feed], which is a [Simulation], a [Lockstep], a [Recording] or [Hardware].
//
// A [Journal] stores the rounds of each diagnosis, and [LoadJournal] reads them back for the offline diagnoser.
package live
