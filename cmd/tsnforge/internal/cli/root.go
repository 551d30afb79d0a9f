package cli

import (
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/tsnforge/tsnforge/internal/text"
)

// rootCommand returns the program with all of its commands, and the flags that they share.
func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "tsnforge",
		Short: "Schedule a time-sensitive network, simulate faults in it, and name the broken device",
		Long: `tsnforge schedules a time-sensitive network, simulates faults in it, and names the broken device.

Exit status: 0 good news, 1 bad news (infeasible, invalid, fault found), 2 bad usage or input, 3 undecided.`,
		Example:       "  tsnforge topo ring6 -o net.toml\n  tsnforge run net.toml -o out",
		Version:       version(),
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(*cobra.Command, []string) error {
			if a.seed < 0 || a.jobs < 0 {
				return errors.New("--seed and --jobs must not be negative")
			}
			return nil
		},
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(suggestFlag)
	root.PersistentFlags().BoolVar(&a.json, "json", false, "print one JSON object instead of text")
	root.PersistentFlags().BoolVar(&a.strict, "strict", false, "refuse input of which anything is passed over or guessed")
	root.PersistentFlags().Int64Var(&a.seed, "seed", 1, "seed of all random choices")
	root.PersistentFlags().IntVarP(&a.jobs, "jobs", "j", 0, "cores to use (default: all); results do not depend on it")

	addCommandGroup(root, "Getting started:", a.runCommand(), a.topoCommand(), a.examplesCommand())
	addCommandGroup(root, "Schedules:",
		a.scheduleCommand(), a.checkCommand(), a.simulateCommand(), a.exportCommand(), a.importCommand(), a.sdnCommand())
	addCommandGroup(root, "Fault campaigns:", a.campaignCommand(), a.pairwiseCommand())
	addCommandGroup(root, "Priors and diagnosis:",
		a.priorCommand(), a.diagnoseCommand(), a.tapsCommand(), a.serveCommand(), a.agentCommand(),
		a.stadaCommand(), a.preemptCommand(), a.hwCommand())
	addCommandGroup(root, "The papers:", a.benchCommand())
	addCompletion(root)
	return root
}

// addCommandGroup adds commands that the help lists under one title.
func addCommandGroup(root *cobra.Command, title string, commands ...*cobra.Command) {
	root.AddGroup(&cobra.Group{ID: title, Title: title})
	for _, cmd := range commands {
		cmd.GroupID = title
		root.AddCommand(cmd)
	}
}

// suggestFlag adds to the error for an unknown long flag the one that was probably meant.
func suggestFlag(cmd *cobra.Command, err error) error {
	var unknown *pflag.NotExistError
	if !errors.As(err, &unknown) || unknown.GetSpecifiedShortnames() != "" {
		return err
	}
	var known []string
	cmd.Flags().VisitAll(func(flag *pflag.Flag) { known = append(known, "--"+flag.Name) })
	return text.Unknown("flag", "--"+unknown.GetSpecifiedName(), known)
}
