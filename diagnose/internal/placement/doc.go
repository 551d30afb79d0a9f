// Package placement says where taps should go. A tap is on one cable and sees both directions.
//
// It predicts what the review of a log will make of the frames on the observed links, by the review's own rules:
//
//   - A frame that is seen on one link, or is due from its talker, and is missing or surplus on a later one makes
//     suspects of the nodes between the two.
//   - A frame outside its port's windows convicts the port's node.
//   - A frame that is off its time but inside some window makes suspects of all ports upstream, through every flow that
//     shares a queue on the way, back to the links on which all frames were on time.
//   - One node or cable is faulty, so the suspects of several anomalies are intersected.
//
// [Deciding] chooses the further taps for a verdict that is left with several suspects. [Place] chooses a number of
// taps for a plan, and says what they would make of each single fault.
package placement
