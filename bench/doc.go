// Package bench measures tsnforge. It scores diagnosers on faults that they cannot see, and it runs the experiments of
// four papers and some comparisons of our own. The package knows none of the results that those papers publish.
//
// To score a diagnoser, draw test cases with [campaign.Testbed.Draw], make the diagnoser with [diagnose.New], and pass
// both to [Score]. Each diagnoser gets a [Result], whose [Tally] counts the right, wrong and inconclusive verdicts.
// [DiagnoseCase] goes through one case again, such as a [Miss] of that result.
//
// To run an experiment, pick one of [Benchmarks], ask [Benchmark.Ready] whether the programs that it needs are
// installed, and call [Benchmark.Run] with some [Settings]. The [Report] holds the data, and presents it as a list of
// [Table], [Figure] and [Measure] values. A measured value with its confidence interval is an [Estimate].
//
// The papers go by these short names:
//
//   - TSNCard: Wang et al., "Enabling Network Diagnostics in Time-Sensitive Networking: Protocol, Algorithm, and
//     Hardware".
//   - STADA: Ferfers et al., "Investigation in Automatic Fault Detection for Scheduled Traffic and Frame Preemption in
//     Time-Sensitive Networks".
//   - NeSTiNg: Falk et al., "NeSTiNg: Simulating IEEE Time-sensitive Networking (TSN) in OMNeT++".
//   - TSSDN: Xu et al., "Formal Verification and Analysis of Time-Sensitive Software-Defined Network Architecture".
//
// In the source, each benchmark starts in the file of its name.
package bench
