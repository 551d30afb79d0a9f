package slurm

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Options turns what a user wrote into arguments of sbatch. Each text may hold several options, and a value may have spaces.
// Those that would keep the tasks from being followed are refused.
func Options(written []string) (arguments []string, err error) {
	ours := strings.Fields("-a --array -J --job-name -D --chdir -W --wait --wrap --test-only -M --clusters --cluster -Q --quiet")
	for _, each := range written {
		if each = strings.TrimSpace(each); !strings.HasPrefix(each, "-") {
			return nil, fmt.Errorf("%q is no option of sbatch; write one such as --partition=long", each)
		}
		for _, option := range regexp.MustCompile(`\s+-`).Split(each[1:], -1) {
			parts := regexp.MustCompile(`(?s)^(--[^=\s]*|-\S?)[=\s]*(.*)$`).FindStringSubmatch("-" + option)
			switch name, value := parts[1], parts[2]; {
			case slices.Contains(ours, name) || strings.Trim(name, "-") == "":
				return nil, fmt.Errorf("%s cannot be passed on, since tsnforge must find and follow the tasks", name)
			case strings.HasPrefix(name, "--") && value != "":
				arguments = append(arguments, name+"="+value)
			default:
				arguments = append(arguments, name+value)
			}
		}
	}
	return arguments, nil
}
