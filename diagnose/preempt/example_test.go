package preempt_test

import (
	"fmt"
	"strings"

	"github.com/tsnforge/tsnforge/diagnose/preempt"
)

func ExampleAnalyze() {
	const showMM = `[{"ifname": "eth0", "pmac-enabled": true, "tx-enabled": true, "tx-active": false, "verify-status": "FAILED"}]`
	report, _ := preempt.Analyze(preempt.Options{}, preempt.Source{Name: "switch", Content: strings.NewReader(showMM)})
	fmt.Println(report.Status)
	for _, finding := range report.Findings {
		fmt.Printf("%s at %s: %s\n", finding.Kind, finding.Where, finding.Message)
	}
	// Output:
	// faulty
	// unanswered at switch, eth0: verification has failed, so preemption stays off
}
