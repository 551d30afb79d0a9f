// Package stada sets a capture of one port beside the gate control list (IEEE 802.1Q 8.6.8.4) that the port should run.
//
// It checks that each frame lies in a slot that takes its traffic, as the Scheduled Traffic Anomaly Detection Algorithm
// (STADA) of Ferfers, Schriegel and Jasperneite does in section 5.1 of their paper. From many cycles it then infers the
// list that the port really runs, and says how that differs. A table from [slots.OfPort] also tells which flows the port
// should send, so that one which has vanished is named.
//
// The capture may hold both directions, and be stamped at the first or the last bit. Where it does not show which, and
// the verdict depends on that, the status is [Inconclusive] and [Options] can settle it.
//
// To begin, load the intended list, open a pcap or pcapng capture of what the port sends, and analyze the two:
//
//	table, err := slots.Load("gates.toml") // or slots.OfPort, for a port of a plan
//	capture, err := os.Open("tap.pcapng")
//	report, err := stada.Analyze(table, capture, stada.Options{})
//
// [AnalyzeContext] does the same and can be cancelled. [Options] describe how the capture was made. The [Report] has:
//
//   - a [Status], and a [Difference] for each [Change] that was found;
//   - a [Slot] for each entry of the list that the port runs, with its start and length as an [Estimate];
//   - a [Class] for the frames that may use the same slots, with their times into the cycle;
//   - a [Stream] for the frames that have the same header, with their period.
package stada
