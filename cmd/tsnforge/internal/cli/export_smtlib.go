package cli

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"

	"github.com/tsnforge/tsnforge/internal/store"
	"github.com/tsnforge/tsnforge/schedule/exchange"
	"github.com/tsnforge/tsnforge/schedule/smtlib"
	"github.com/tsnforge/tsnforge/topo"
)

// smtlibFormat states the scheduling problem, where the other formats of export state its solution.
const smtlibFormat exchange.Format = "smtlib"

// The default and the limit of export's flag --routes. Both are arbitrary.
const (
	defaultSMTRoutes = 16
	maxSMTRoutes     = 10_000
)

// exportProblem writes problem.smt2 for a scenario or a plan.
func (e *exportRun) exportProblem(inputs []string) (result, error) {
	if e.maxRoutes < 1 || e.maxRoutes > maxSMTRoutes {
		return nil, fmt.Errorf("--routes must be from 1 to %d", maxSMTRoutes)
	}
	path := filepath.Join(*e.folder, "problem.smt2")
	if err := checkOutputFile(path, inputs...); err != nil {
		return nil, err
	}
	net, err := e.loadProblem(inputs)
	if err != nil {
		return nil, err
	}

	var allRoutes bool
	err = store.Write(path, func(w io.Writer) error {
		var err error
		allRoutes, err = smtlib.Write(w, net, e.maxRoutes)
		return err
	})
	if err != nil {
		return nil, err
	}
	return exportResult{Files: []string{path}, AllRoutes: &allRoutes}, nil
}

// loadProblem returns the network to state: with only the flows of --flows, and with those of --keep held in place.
func (e *exportRun) loadProblem(inputs []string) (*topo.Network, error) {
	net, err := e.loadScenarioOrRoutedPlan(inputs)
	if err != nil {
		return nil, err
	}
	net, err = e.withChosenFlows(net)
	if err != nil {
		return nil, err
	}
	if e.keptPlan == "" {
		return net, nil
	}

	running, err := e.loadPlan(e.keptPlan)
	if err != nil {
		return nil, err
	}
	return running.PinKept(net)
}

// loadScenarioOrRoutedPlan returns a scenario, or a plan's network with each flow pinned to its route.
func (e *exportRun) loadScenarioOrRoutedPlan(files []string) (*topo.Network, error) {
	if !isPlan(files) {
		return e.loadScenario(files)
	}

	plan, err := e.loadPlan(files[0])
	if err != nil {
		return nil, err
	}
	net := plan.Routed().Stated()
	if err := net.Validate(); err != nil {
		return nil, fmt.Errorf("%s: %w", files[0], err)
	}
	return net, nil
}

// withChosenFlows returns a network with only the flows of --flows, in their old order, or with all if none is named.
func (e *exportRun) withChosenFlows(net *topo.Network) (*topo.Network, error) {
	if len(e.flowNames) == 0 {
		return net, nil
	}

	index := net.Index()
	var chosen []topo.FlowID
	for _, name := range e.flowNames {
		id, err := index.Flow(name)
		if err != nil {
			return nil, fmt.Errorf("--flows: %w", err)
		}
		chosen = append(chosen, id)
	}
	slices.Sort(chosen)
	return net.Only(slices.Compact(chosen)), nil
}
